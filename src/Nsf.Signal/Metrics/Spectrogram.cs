using System.Numerics;

namespace Nsf.Signal;

/// <summary>
/// The two pictures of the paper's figure, from 5 ms frames every 2.5 ms. Both are row-major [frames, bins], with bins
/// from 0 Hz to the Nyquist frequency.
/// </summary>
/// <param name="Frames">The number of rows.</param>
/// <param name="Decibels">The level, where a full-scale sine has 0 dB.</param>
/// <param name="FrequencyOffsets">
/// The instantaneous frequency less the bin's own, in Hz within <see cref="LargestOffsetHz"/>, from the advance of the
/// phase since the frame before.
/// </param>
internal sealed record Spectrogram(int Frames, float[] Decibels, float[] FrequencyOffsets)
{
    public const double HopSeconds = 0.0025, LargestOffsetHz = 0.5 / HopSeconds, FloorDb = -140;

    // Zeros lengthen each frame to at least this many times its length, which smooths the picture along frequency.
    private const int Oversampling = 3;

    public int Bins => Decibels.Length / Frames;

    public static Spectrogram Of(Waveform waveform)
    {
        int hop = (int)Math.Ceiling(HopSeconds * waveform.SampleRate), size = RealFft.SizeFor(Oversampling * 2 * hop);
        var grid = FrameCentres.FromZero(waveform.Samples.Length, hop);
        var spectra = new ShortTimeSpectrum(Windows.PeriodicHann(2 * hop), size, Padding.Zeros);
        float[] decibels = new float[grid.Count * spectra.Bins], offsets = new float[decibels.Length];
        double sinePower = hop * hop / 4.0, hzPerTurn = (double)waveform.SampleRate / hop;
        Complex[] previous = spectra.At(waveform.Samples, -hop).ToArray();
        for (int frame = 0; frame < grid.Count; frame++)
        {
            ReadOnlySpan<Complex> spectrum = spectra.At(waveform.Samples, grid.Centre(frame));
            for (int k = 0, i = frame * spectra.Bins; k < spectrum.Length; k++, i++)
            {
                Complex advance = spectrum[k] * Complex.Conjugate(previous[k]);
                double turns = advance == 0 ? 0 : advance.Phase / Math.Tau - (double)k * hop / size;
                offsets[i] = (float)((turns - Math.Round(turns)) * hzPerTurn);
                decibels[i] = (float)Math.Max(FloorDb, 10 * Math.Log10(spectrum[k].Power() / sinePower));
            }
            spectrum.CopyTo(previous);
        }
        return new Spectrogram(grid.Count, decibels, offsets);
    }
}
