using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>The steps that CheapTrick and D4C share, each scaled to the pitch period.</summary>
internal static class PitchAdaptive
{
    /// <summary>
    /// Windows <paramref name="length"/> samples about a centre, holding the end samples beyond the signal, and takes
    /// out the mean under the window. The frame and its window fill the start of their buffers; returns how far.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Cut(
        ReadOnlySpan<float> samples, int centre, double length, bool blackman, Span<double> window, Span<double> frame)
    {
        int half = (int)(length / 2 + 0.5), count = 2 * half + 1;
        var angle = new Phasor(-half * Math.Tau / length, Math.Tau / length);
        double frameSum = 0, windowSum = 0;
        for (int n = 0; n < count; n++, angle.Advance())
        {
            double sample = samples.IsEmpty ? 0 : samples[Math.Clamp(centre - half + n, 0, samples.Length - 1)];
            windowSum += window[n] = blackman ? Windows.Blackman(angle.Cos) : Windows.Hann(angle.Cos);
            frameSum += frame[n] = window[n] * sample;
        }
        double mean = frameSum / windowSum;
        for (int n = 0; n < count; n++)
            frame[n] -= window[n] * mean;
        return count;
    }

    /// <summary>Adds the spectrum below F0, mirrored about F0 / 2, in place of the harmonic missing at 0 Hz.</summary>
    public static void FillBelowF0(Span<double> spectrum, double f0Bins, Span<double> scratch)
    {
        int last = (int)f0Bins;
        spectrum[..(last + 2)].CopyTo(scratch);
        for (int k = 0; k <= last; k++)
            spectrum[k] += double.Lerp(scratch[last - k], scratch[last - k + 1], f0Bins - last);
    }

    /// <summary>
    /// Replaces each bin by the mean over <paramref name="width"/> bins, mirroring the spectrum at both ends. The width
    /// must be less than the spectrum's length, and the scratch space three times that length.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Smooth(Span<double> spectrum, double width, Span<double> scratch)
    {
        // scratch[i] is the integral up to the upper edge of bin i - margin.
        int margin = (int)(width / 2) + 2, top = spectrum.Length - 1;
        double sum = 0;
        for (int k = -margin; k <= top + margin; k++)
            scratch[k + margin] = sum += spectrum[k < 0 ? -k : k > top ? 2 * top - k : k];

        double lower = margin - 0.5 - width / 2, upper = lower + width, scale = 1 / width;
        int from = (int)lower, to = (int)upper;
        for (int k = 0; k <= top; k++)
        {
            double below = scratch[k + from] + (lower - from) * (scratch[k + from + 1] - scratch[k + from]);
            double above = scratch[k + to] + (upper - to) * (scratch[k + to + 1] - scratch[k + to]);
            spectrum[k] = (above - below) * scale;
        }
    }
}
