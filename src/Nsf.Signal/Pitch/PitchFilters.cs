using System.Buffers;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>The filters before F0 tracking. Each runs forwards and then backwards, so that it delays nothing.</summary>
internal static class PitchFilters
{
    // The rumble filter's cut-off, as a multiple of the lowest F0 and at most in Hz. The lowest voices lose their
    // fundamental to it, and are tracked by their other harmonics.
    private const double RumbleOverLowestF0 = 1.4, HighestRumbleHz = 70;

    // The cut-off of the overtone filter. Every voice has harmonics above it, and rumble has little power there.
    private const double OvertonesHz = 200;

    // The cut-off of the low-pass filter. Weak and breathy voice is periodic only in its first harmonics, and a
    // fricative's noise lies above them.
    private const double LowHarmonicsHz = 1500;

    // The dampings of a fourth-order Butterworth filter's two sections.
    private static readonly double[] Dampings = [2 * double.CosPi(1.0 / 8), 2 * double.CosPi(3.0 / 8)];

    public static void RemoveRumble(Span<float> samples, int rate, double lowestHz) =>
        HighPass(samples, Math.Min(RumbleOverLowestF0 * lowestHz, HighestRumbleHz) / rate);

    public static void KeepOvertones(Span<float> samples, int rate) => HighPass(samples, OvertonesHz / rate);

    /// <summary>A high-pass filter that falls by 48 dB an octave below a cut-off, given in cycles a sample.</summary>
    private static void HighPass(Span<float> samples, double cutoff)
    {
        double k = double.TanPi(cutoff);
        Biquad Section(double damping)
        {
            double scale = 1 / (1 + damping * k + k * k);
            double a1 = 2 * (k * k - 1) * scale, a2 = (1 - damping * k + k * k) * scale;
            return new(scale, -2 * scale, scale, a1, a2);
        }
        Filter(samples, Array.ConvertAll(Dampings, Section));
    }

    /// <summary>Returns a copy of the samples, low-pass filtered at 12 dB an octave.</summary>
    public static float[] LowPass(ReadOnlySpan<float> samples, int rate)
    {
        float[] filtered = samples.ToArray();
        double k = double.TanPi(LowHarmonicsHz / rate);
        Filter(filtered, [new(k / (1 + k), k / (1 + k), 0, (k - 1) / (1 + k), 0)]);
        return filtered;
    }

    private static void Filter(Span<float> samples, Biquad[] sections)
    {
        double[] wide = ArrayPool<double>.Shared.Rent(samples.Length);
        Vectors.Widen(samples, wide);
        foreach (Biquad section in sections)
            FilterZeroPhase(wide.AsSpan(0, samples.Length), section);
        Vectors.Narrow(wide, samples);
        ArrayPool<double>.Shared.Return(wide);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FilterZeroPhase(Span<double> samples, Biquad filter)
    {
        // Without this offset the state would decay through digital silence into denormal numbers, which are slow.
        const double Tiny = 1e-25, Silence = 1e-15;
        (double b0, double b1, double b2, double a1, double a2) = filter;
        for (int pass = 0; pass < 2; pass++)
        {
            double x1 = 0, x2 = 0, y1 = 0, y2 = 0;
            foreach (ref double sample in samples)
            {
                // Only the last step waits for the output before.
                double x = sample, rest = b0 * x + b1 * x1 + b2 * x2 + Tiny - a2 * y2;
                double y = double.MultiplyAddEstimate(-a1, y1, rest);
                (x2, x1, y2, y1) = (x1, x, y1, y);
                sample = Math.Abs(y) > Silence ? y : 0;
            }
            samples.Reverse();
        }
    }

    /// <summary>(B0 + B1 / z + B2 / z^2) / (1 + A1 / z + A2 / z^2)</summary>
    private readonly record struct Biquad(double B0, double B1, double B2, double A1, double A2);
}
