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
    /// <summary>
    /// A short window keeps onsets sharp. The longer ones are for voices whose harmonics it cannot resolve.
    /// </summary>
    private static readonly double[] WindowSeconds = [0.036, 0.048, 0.064, 0.088];

    /// <summary>The periods that a window should hold, of the median F0.</summary>
    private const double Periods = 4.2;

    /// <summary>
    /// A voice that needs the longest window also gets twice the bands, since under three bands to a harmonic make it
    /// hoarse, and is tracked down to this F0.
    /// </summary>
    private const double DeepestHz = 42;

    /// <summary>F0 is tracked in so many excerpts, each a second long, and at this rate.</summary>
    private const int Excerpts = 6, TrackingRate = 8000;

    public static FeatureSettings Of(ISampleSource recording, CancellationToken cancellation)
    {
        double wanted = Periods / MedianF0(recording, cancellation);
        return Of(recording.SampleRate, WindowSeconds.FirstOrDefault(seconds => seconds >= wanted, WindowSeconds[^1]));
    }

    public static FeatureSettings Of(int sampleRate, double windowSeconds)
    {
        int rate = TrainedRange.Nearest(sampleRate);
        int hop = 8 * (int)Math.Round(windowSeconds * rate / 32);
        bool isDeep = windowSeconds >= WindowSeconds[^1];
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = "diffsinger",
            SampleRate = rate,
            Hop = hop,
            WindowLength = 4 * hop,
            DftSize = RealFft.SizeFor(4 * hop),

            // At the lowest rate, the DFT is fine enough for more bands, which copy a voice more closely.
            Bands = isDeep ? 256 : rate == TrainedRange.LowestRate ? 192 : 128,
            LowestHz = 0,
            HighestHz = rate / 2.0,
            F0LowestHz = isDeep ? DeepestHz : PitchTracker.DefaultLowestHz,
        }.Resolve();
    }

    /// <summary>Of excerpts that are spread over the recording; infinite if they have no voice.</summary>
    private static double MedianF0(ISampleSource recording, CancellationToken cancellation)
    {
        ISampleSource low = Resampler.View(recording, TrackingRate);
        float[] samples = new float[Math.Min(low.Length, Excerpts * TrackingRate)];
        for (int start = 0; start < samples.Length; start += TrackingRate)
        {
            int length = Math.Min(TrackingRate, samples.Length - start);
            low.Read((int)((long)start * low.Length / samples.Length), samples.AsSpan(start, length));
        }
        if (samples.Length == 0 || !Array.TrueForAll(samples, sample => Math.Abs(sample) <= uint.MaxValue))
            return double.PositiveInfinity;
        float[] voiced = Array.FindAll(
            PitchTracker.Track(
                new Waveform(samples, TrackingRate), FrameCentres.FromZero(samples.Length, TrackingRate / 50),
                cancellation: cancellation),
            hertz => hertz > 0);
        return voiced.Length > 0 ? voiced.Order().ElementAt(voiced.Length / 2) : double.PositiveInfinity;
    }
}
