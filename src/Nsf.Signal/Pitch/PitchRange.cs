using static System.FormattableString;

namespace Nsf.Signal;

/// <summary>Finds a voice that lies outside the range in which F0 was tracked.</summary>
internal static class PitchRange
{
    private const int Rate = 16000;
    private const double LowestHz = 20, ProbeSeconds = 0.25;

    // A probe counts if it is this periodic, and has this share of the recording's RMS level.
    private const double LeastStrength = 0.8, LeastLevel = 0.5;

    /// <summary>Two probes in a row must agree within this share, and lie this share outside the range.</summary>
    private const double Tolerance = 0.05;

    /// <summary>A sentence on the first such place, or null.</summary>
    public static string? FindOutlier(
        ISampleSource audio, double lowestHz, double highestHz, CancellationToken cancellation)
    {
        var finder = new PitchCandidates(Rate, LowestHz, PitchTracker.HighestPossibleHz);
        ISampleSource voice = Resampler.View(audio, Rate);
        double least = LeastLevel * SampleStatistics.Of(audio, cancellation).Deviation, previous = 0;
        int length = (int)(ProbeSeconds * Rate);
        for (int start = 0; start + length <= voice.Length; start += length)
        {
            cancellation.ThrowIfCancellationRequested();
            Waveform probe = voice.Excerpt(start, length);
            Vectors.RemoveMean(probe.Samples);
            double hz = SampleStatistics.Of(probe, cancellation).Rms > least
                ? finder.At(probe.Samples, length / 2, (float)LeastStrength).MaxBy(found => found.Strength).Hz
                : 0;
            bool isOutside = hz < (1 - Tolerance) * lowestHz || hz > (1 + Tolerance) * highestHz;
            if (isOutside && Math.Abs(hz - previous) < Tolerance * hz)
            {
                return Invariant($"at {(double)start / Rate:0.0#} s the pitch is near {hz:F0} Hz, outside the ")
                    + Invariant($"{lowestHz} to {highestHz} Hz that are tracked, so it may be read or moved wrongly.");
            }
            previous = hz;
        }
        return null;
    }
}
