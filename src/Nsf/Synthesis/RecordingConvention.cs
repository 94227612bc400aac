using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>
/// The log-mels in which a model for any convention analyses a recording. They are at its own rate, and reach to half
/// of that, so nothing of it is lost and nothing is invented.
/// </summary>
internal static class RecordingConvention
{
    private const double WindowSeconds = 0.032;

    public static FeatureSettings Of(ISampleSource recording, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return Of(recording.SampleRate, WindowSeconds);
    }

    public static FeatureSettings Of(int sampleRate, double windowSeconds)
    {
        int rate = Math.Clamp(sampleRate, TrainedRange.LowestRate, TrainedRange.HighestRate);
        int hop = 8 * (int)Math.Round(windowSeconds * rate / 32);
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = "diffsinger",
            SampleRate = rate,
            Hop = hop,
            WindowLength = 4 * hop,
            DftSize = RealFft.SizeFor(4 * hop),
            Bands = 128,
            LowestHz = 0,
            HighestHz = rate / 2.0,
        }.Resolve();
    }
}
