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
        var filters = new MelFilters(settings);
        FrameGrid grid = Grid(settings, samples.Length);
        var spectra = new ShortTimeSpectrum(Window(settings), settings.DftSize, settings.Padding);
        double[] powers = new double[settings.Bins];
        float[] mel = new float[checked(grid.Count * settings.Bands)];
        for (int frame = 0; frame < grid.Count; frame++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<Complex> spectrum = spectra.At(samples, grid.Centre(frame));
            for (int k = 0; k < powers.Length; k++)
                powers[k] = spectrum[k].Power();
            filters.TakeLogMels(powers, mel.AsSpan(frame * settings.Bands, settings.Bands));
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
}
