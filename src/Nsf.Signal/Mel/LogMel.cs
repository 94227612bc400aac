using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>Log-mel spectrograms.</summary>
internal static class LogMel
{
    public static FrameCentres Grid(MelSettings settings, int samples) => settings.Framing switch
    {
        MelFraming.Centred => FrameCentres.FromZero(samples, settings.Hop),
        MelFraming.CentredWithin => new FrameCentres(settings.Hop, 0, (samples + settings.Hop - 1) / settings.Hop),
        _ => new FrameCentres(settings.Hop, (settings.Hop + 1) / 2, samples / settings.Hop),
    };

    /// <summary>Row-major [frames, bands], from samples at the settings' rate with full scale at 1.</summary>
    public static float[] Extract(float[] samples, MelSettings settings) =>
        Extract(new Waveform(samples, settings.SampleRate), settings, threads: 1, CancellationToken.None);

    /// <summary>The same from a source, with a run of the frames for each of some threads.</summary>
    public static float[] Extract(
        ISampleSource samples, MelSettings settings, int threads, CancellationToken cancellation)
    {
        const int FewestFrames = 256;
        var filters = new MelFilters(settings);
        FrameCentres grid = Grid(settings, samples.Length);
        float[] mel = new float[checked(grid.Count * settings.Bands)];
        ISampleSource shared = samples.Synchronised();
        int parts = Math.Clamp(grid.Count / FewestFrames, 1, threads);
        Concurrently.For(parts, ExtractPart);
        return mel;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void ExtractPart(int part)
        {
            var spectra = new ShortTimeSpectrum(Window(settings), settings.DftSize, settings.Padding);
            double[] powers = new double[settings.Bins];
            int end = (int)((part + 1L) * grid.Count / parts);
            for (int frame = (int)((long)part * grid.Count / parts); frame < end; frame++)
            {
                cancellation.ThrowIfCancellationRequested();
                ReadOnlySpan<Complex> spectrum = spectra.At(shared, grid.Centre(frame));
                for (int k = 0; k < powers.Length; k++)
                    powers[k] = spectrum[k].Power();
                filters.TakeLogMels(powers, mel.AsSpan(frame * settings.Bands, settings.Bands));
            }
        }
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
