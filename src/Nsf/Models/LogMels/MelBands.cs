using System.Numerics;
using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// The bands of a log-mel convention, and the matrices between them and the bins of a DFT. A band's level is the
/// natural logarithm of its mean amplitude under a window of unit energy. So in every convention, white noise has the
/// same level in all bands, close to the logarithm of its RMS.
/// </summary>
internal sealed class MelBands
{
    /// <summary>The amplitude that stands for silence: -108 dB, below the noise of 16-bit samples.</summary>
    public const float Floor = 4e-6f;

    private readonly MelSettings mel;

    public MelBands(MelSettings mel)
    {
        this.mel = mel;
        double[] window = LogMel.Window(mel);
        double norm = Math.Sqrt(window.Sum(height => height * height)), binHz = (double)mel.SampleRate / mel.DftSize;
        Window = Array.ConvertAll(window, height => (float)(height / norm));
        WindowSeconds = Math.Pow(Window.Sum(), 2) / mel.SampleRate;

        float[] bank = MelBank.Create(mel);
        double[] sums = MelBank.Sums(bank, Count);
        Offsets = Array.ConvertAll(sums, sum => (float)Math.Log(sum * norm));
        Centres = new double[Count];
        for (int i = 0; i < bank.Length; i++)
        {
            if (bank[i] == 0)
                continue;
            bank[i] /= (float)sums[i % Count];
            Centres[i % Count] += bank[i] * (i / Count) * binHz;
        }
        Bank = BandMatrix.Pack(bank, Count);
        Edges = [.. Enumerable.Range(0, Count + 1).Select(EdgeBelow)];
    }

    public int Count => mel.Bands;

    /// <summary>
    /// The length of a rectangular window that resolves frequencies as well as the convention's does.
    /// </summary>
    public double WindowSeconds { get; }

    /// <summary>The convention's window, scaled to unit energy.</summary>
    public float[] Window { get; }

    /// <summary>The filter bank as a packed <see cref="BandMatrix"/>, each band's weights summing to 1.</summary>
    public float[] Bank { get; }

    /// <summary>Each band's mean frequency, in Hz.</summary>
    public double[] Centres { get; }

    /// <summary>The frequencies half-way between centres, with one more at each end.</summary>
    public double[] Edges { get; }

    /// <summary>
    /// Converts features to levels: a band's level is its feature times <see cref="LogOfBase"/>, less its entry in
    /// <see cref="Offsets"/>, and at least the logarithm of <see cref="Floor"/>.
    /// </summary>
    public float LogOfBase => (float)Math.Log(mel.LogBase);

    /// <inheritdoc cref="LogOfBase"/>
    public float[] Offsets { get; }

    /// <summary>Whether each band holds a bin, and not just the same one as its neighbour.</summary>
    public static bool AreDistinct(MelSettings mel) =>
        !MelBank.Sums(MelBank.Create(mel), mel.Bands).Contains(0)
        && new MelBands(mel).Centres is var centres
        && centres.Zip(centres.Skip(1)).All(pair => pair.Second - pair.First > 1);

    /// <summary>Linear interpolation from the centres to the bins of a DFT, as a packed matrix.</summary>
    public float[] Interpolation(int dftSize)
    {
        float[] matrix = new float[(dftSize / 2 + 1) * Count];
        for (int k = 0; k <= dftSize / 2; k++)
        {
            (int below, double share) = Locate((double)k * mel.SampleRate / dftSize);
            matrix[k * Count + below] = (float)(1 - share);
            if (share > 0)
                matrix[k * Count + below + 1] = (float)share;
        }
        return BandMatrix.Pack(matrix, Count);
    }

    /// <summary>
    /// The matrix [bands x channels, frequencies x channels] that takes each channel's mean over the bands round some
    /// rising frequencies, with triangular weights. Where no band is so near, it takes the nearest.
    /// </summary>
    public float[] Pooling(double[] hertz, int channels)
    {
        float[] matrix = new float[Count * channels * hertz.Length * channels];
        for (int j = 0; j < hertz.Length; j++)
        {
            double spacing = j > 0 ? hertz[j] - hertz[j - 1] : hertz[1] - hertz[0];
            double reach = Math.Max(spacing, 2 * Centres.Min(centre => Math.Abs(centre - hertz[j])));
            double[] weights = [.. Centres.Select(centre => Math.Max(1 - Math.Abs(centre - hertz[j]) / reach, 0))];
            double sum = weights.Sum();
            for (int row = 0; row < Count * channels; row++)
                matrix[(row * hertz.Length + j) * channels + row % channels] = (float)(weights[row / channels] / sum);
        }
        return matrix;
    }

    /// <summary>A frequency as a fractional index of the bands' centres, which is held beyond both ends.</summary>
    public double PlaceOf(double hertz)
    {
        (int below, double share) = Locate(hertz);
        return below + share;
    }

    /// <summary>The last centre that is not above a frequency, and the share of the way from it to the next.</summary>
    public (int Below, double Share) Locate(double hertz)
    {
        int found = Array.BinarySearch(Centres, hertz), below = found >= 0 ? found : ~found - 1;
        return below < 0 || below == Count - 1 || found >= 0
            ? (Math.Max(below, 0), 0)
            : (below, (hertz - Centres[below]) / (Centres[below + 1] - Centres[below]));
    }

    /// <summary>
    /// The matrix [bands, bands] from a filter's levels to its minimum phase at the band centres. The phase is linear
    /// in the levels, so each row is the phase of one band's triangle, found by folding its cepstrum onto the positive
    /// quefrencies.
    /// </summary>
    public float[] MinimumPhase()
    {
        var fft = new RealFft(mel.DftSize);
        double binHz = (double)mel.SampleRate / fft.Size;
        (int Below, double Share)[] places = [.. Enumerable.Range(0, fft.Bins).Select(k => Locate(k * binHz))];
        var spectrum = new Complex[fft.Bins];
        double[] cepstrum = new double[fft.Size];
        float[] matrix = new float[Count * Count];
        for (int band = 0; band < Count; band++)
        {
            for (int k = 0; k < fft.Bins; k++)
                spectrum[k] = Math.Max(1 - Math.Abs(places[k].Below + places[k].Share - band), 0);
            fft.Inverse(spectrum, cepstrum);
            fft.Forward(cepstrum.AsSpan(0, fft.Size / 2), spectrum);
            for (int centre = 0; centre < Count; centre++)
            {
                int bin = (int)Math.Round(Centres[centre] / binHz);
                matrix[band * Count + centre] = (float)(2 * spectrum[bin].Imaginary);
            }
        }
        return matrix;
    }

    private double EdgeBelow(int band)
    {
        int last = Count - 1;
        return band == 0 ? Centres[0] - Math.Max(Centres[Math.Min(1, last)] - Centres[0], 2) / 2
            : band == Count ? Centres[last] + Math.Max(Centres[last] - Centres[Math.Max(last - 1, 0)], 2) / 2
            : (Centres[band - 1] + Centres[band]) / 2;
    }
}
