using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>Log-mel spectrograms.</summary>
internal static class LogMel
{
    public static FrameGrid Grid(MelSettings settings, int samples) => settings.Framing switch
    {
        MelFraming.Centred => FrameGrid.FromZero(samples, settings.Hop),
        MelFraming.CentredWithin => new FrameGrid(settings.Hop, 0, (samples + settings.Hop - 1) / settings.Hop),
        _ => new FrameGrid(settings.Hop, (settings.Hop + 1) / 2, samples / settings.Hop),
    };

    /// <summary>Row-major [frames, bands], from samples at the settings' rate with full scale at 1.</summary>
    public static float[] Extract(float[] samples, MelSettings settings) =>
        Extract(new Waveform(samples, settings.SampleRate), settings, CancellationToken.None);

    /// <inheritdoc cref="Extract(float[], MelSettings)"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float[] Extract(ISampleSource samples, MelSettings settings, CancellationToken cancellation)
    {
        Band[] bands = Bands(MelBank.Create(settings), settings);
        FrameGrid grid = Grid(settings, samples.Length);
        var spectra = new ShortTimeSpectrum(Window(settings), settings.DftSize, settings.Padding);
        double[] magnitudes = new double[settings.Bins];
        double logOfBase = Math.Log(settings.LogBase);
        float[] mel = new float[checked(grid.Count * bands.Length)];
        for (int frame = 0; frame < grid.Count; frame++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<Complex> spectrum = spectra.At(samples, grid.Centre(frame));
            for (int k = 0; k < magnitudes.Length; k++)
            {
                double magnitude = Math.Sqrt(spectrum[k].Power() + settings.PowerOffset);
                magnitudes[k] = Math.Max(magnitude, settings.MagnitudeFloor);
            }
            for (int j = 0; j < bands.Length; j++)
            {
                double sum = Vectors.Dot<double>(bands[j].Weights, magnitudes.AsSpan(bands[j].FirstBin));
                mel[frame * bands.Length + j] = (float)(Math.Log(Math.Max(sum, settings.BandFloor)) / logOfBase);
            }
        }
        return mel;
    }

    /// <summary>The analysis window, times the scale of the samples.</summary>
    public static double[] Window(MelSettings settings)
    {
        double[] window = settings.Window == MelWindow.PeriodicHann
            ? Windows.PeriodicHann(settings.WindowLength)
            : Windows.UnitEnergyBlackman(settings.WindowLength);
        return Windows.Tabulate(window.Length, n => window[n] * settings.SampleScale);
    }

    /// <summary>The bank's columns without their leading and trailing zeros.</summary>
    private static Band[] Bands(float[] bank, MelSettings settings)
    {
        var bands = new Band[settings.Bands];
        for (int j = 0; j < bands.Length; j++)
        {
            int first = 0, end = settings.Bins;
            while (first < end && bank[first * bands.Length + j] == 0)
                first++;
            while (first < end && bank[(end - 1) * bands.Length + j] == 0)
                end--;
            bands[j] = new Band(first, Windows.Tabulate(end - first, k => bank[(first + k) * bands.Length + j]));
        }
        return bands;
    }

    private sealed record Band(int FirstBin, double[] Weights);
}
