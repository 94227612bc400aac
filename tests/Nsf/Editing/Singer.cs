using System.Numerics;
using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>A synthetic voice whose pitch and formant are known, and measures of what an edit did to it.</summary>
internal static class Singer
{
    public const int Rate = 16000;
    public const double FormantHz = 1200;

    /// <summary>A vowel with one formant, whose pitch at each time is given as a MIDI number.</summary>
    public static float[] Sing(double seconds, Func<double, double> pitch, int rate = Rate)
    {
        float[] samples = TestSignals.Noise((int)(seconds * rate), 1e-4);
        double phase = 0;
        for (int t = 0; t < samples.Length; t++)
        {
            double hz = 440 * double.Exp2((pitch((double)t / rate) - 69) / 12);
            phase += Math.Tau * hz / rate;
            for (int k = 1; k * hz < 4000; k++)
            {
                double level = 0.03 / k + 0.08 / (1 + Math.Pow((k * hz - FormantHz) / 250, 2));
                samples[t] += (float)(level * Math.Min((4000 - k * hz) / 500, 1) * Math.Sin(k * phase + k * k / 3.0));
            }
        }
        return samples;
    }

    public static float[] Edit(float[] samples, EditOptions options, int rate = Rate, int channels = 1)
    {
        using var editor = new Editor(new CpuDevice(1));
        return editor.Edit(samples, rate, channels, options);
    }

    /// <summary>The pitch every 5 ms between two times, as MIDI numbers; NaN where unvoiced.</summary>
    public static float[] Pitch(float[] samples, double from, double to, int rate = Rate) => Array.ConvertAll(
        PitchTracker.Track(new Waveform(samples, rate), new(rate / 200, (int)(from * rate), (int)((to - from) * 200))),
        Semitones.FromHz);

    public static double Deviation(float[] values) => Math.Sqrt(values.Average(x => Math.Pow(x - values.Average(), 2)));

    /// <summary>The frequency and power of each bin of one long DFT.</summary>
    public static (double Hz, double Power)[] Spectrum(ReadOnlySpan<float> samples, int rate = Rate)
    {
        int size = RealFft.SizeFor(samples.Length);
        Complex[] bins = new ShortTimeSpectrum(Windows.PeriodicHann(samples.Length), size, Padding.Zeros)
            .At(samples, samples.Length / 2).ToArray();
        return [.. bins.Select((bin, k) => ((double)k * rate / size, bin.Power()))];
    }

    public static double Db(this (double Hz, double Power)[] spectrum, Func<double, bool> counts) =>
        10 * Math.Log10(spectrum.Where(bin => counts(bin.Hz)).Sum(bin => bin.Power));
}
