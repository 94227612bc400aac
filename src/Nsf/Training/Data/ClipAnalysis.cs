using System.Numerics.Tensors;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>Makes what a clip holds. Frame b stands for a hop of samples from b x hop, as in synthesis.</summary>
internal static class ClipAnalysis
{
    /// <summary>Less than a syllable: a segment would be nothing but the seams of its looping.</summary>
    private const double ShortestSeconds = 0.1;

    /// <summary>Float audio may overshoot 1 a little. This far beyond, it was saved at the scale of integers.</summary>
    private const float HighestPeak = 100;

    /// <exception cref="InvalidDataException">The recording is of no use for training.</exception>
    public static Excerpt Of(SourceFiles source, FeatureSettings settings, CancellationToken cancellation)
    {
        Waveform decoded = AudioFile.Read(source.Audio).Waveform;
        if (FindFault(decoded, settings) is { } fault)
            throw new InvalidDataException($"{source.Audio} {fault}.");

        Waveform audio = FeatureExtractor.Prepare(decoded, settings);
        Features features = source.Features is { } path
            ? ReadGiven(path, audio, settings)
            : FeatureExtractor.Analyse(audio, settings, cancellation);
        return Align(features, audio, settings);
    }

    /// <summary>The same speech played faster or slower. Scaling its F0 is far cheaper than tracking it.</summary>
    public static Excerpt AtSpeed(Excerpt plain, double speed, FeatureSettings settings)
    {
        (int rate, int hop, int dimensions) = settings.Shape;
        int playedRate = (int)Math.Round(rate * speed);
        Waveform audio = Resampler.Resample(new Waveform(plain.Natural.ToArray(), playedRate), rate);
        if (audio.Samples.Length < hop)
            return plain;

        FrameGrid grid = FeatureExtractor.Grid(audio.Samples.Length, settings);
        float ratio = (float)playedRate / rate;
        float[] f0 = new float[grid.Count];
        for (int frame = 0; frame < f0.Length; frame++)
            f0[frame] = ratio * F0At(plain.F0.Span, ((double)grid.Centre(frame) * ratio - grid.FirstCentre) / hop);
        float[] spectral = settings.Kind == FeatureKind.Mel
            ? LogMel.Extract(audio.Samples, settings.Mel)
            : MelCepstrum.Extract(audio, f0, hop, dimensions, settings.Alpha!.Value);
        return Align(new Features(settings.Kind, spectral, f0), audio, settings);
    }

    private static string? FindFault(Waveform audio, FeatureSettings settings)
    {
        if (audio.Seconds < Math.Max(ShortestSeconds, (double)settings.Shape.Hop / settings.Shape.SampleRate))
            return FormattableString.Invariant($"is too short to train on ({audio.Seconds:0.###} s)");
        if (!(Math.Abs(TensorPrimitives.MaxMagnitude(audio.Samples)) <= HighestPeak))
            return "has samples far beyond full scale. Scale it to between -1 and 1";
        return Level.Rms(audio.Samples) <= Level.Silence ? "is silent" : null;
    }

    private static Features ReadGiven(string path, Waveform audio, FeatureSettings settings)
    {
        Features features = new FeatureReader(settings).Read(path);
        int frames = FeatureExtractor.Grid(audio.Samples.Length, settings).Count;
        return Math.Abs(features.FrameCount - frames) <= FeatureReader.MostFramesTrimmed
            ? features.Slice(0, Math.Min(frames, features.FrameCount))
            : throw new InvalidDataException(
                $"{path} has {features.FrameCount} frames, and the audio beside it has {frames}. "
                + "Predict the features with the recording's own durations, at the model's hop.");
    }

    private static Excerpt Align(Features features, Waveform audio, FeatureSettings settings)
    {
        float[] natural = audio.Samples;
        Array.Resize(ref natural, features.FrameCount * settings.Shape.Hop);
        return new Excerpt(features.Spectral.ToArray(), features.F0.ToArray(), natural);
    }

    /// <summary>A straight line between voiced frames; elsewhere the nearer frame.</summary>
    private static float F0At(ReadOnlySpan<float> f0, double frame)
    {
        frame = Math.Clamp(frame, 0, f0.Length - 1);
        (float before, float after) = (f0[(int)frame], f0[(int)Math.Ceiling(frame)]);
        float share = (float)(frame % 1);
        return before > 0 && after > 0 ? float.Lerp(before, after, share) : share < 0.5f ? before : after;
    }
}
