using System.Numerics.Tensors;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>Changes the pitch or the speed of features. Where there is no change, nothing is copied.</summary>
internal static class Prosody
{
    /// <param name="features">With their own F0, if the model would otherwise keep their pitch.</param>
    /// <param name="semitones">Upwards.</param>
    public static Features ShiftPitch(Features features, double semitones)
    {
        if (semitones == 0)
            return features;
        float[] f0 = new float[features.FrameCount];
        TensorPrimitives.Multiply(features.F0.Span, (float)Math.Pow(2, semitones / 12), f0);
        return features.With(f0: f0);
    }

    /// <summary>
    /// Shifts features whose recording is at hand. For a model that follows the pitch in its log-mels, they are read
    /// from the recording anew, which is better than retuning them.
    /// </summary>
    public static Features ShiftRecording(
        Features features, ISampleSource audio, Recipe recipe, SynthesisOptions options, CancellationToken cancellation)
    {
        FeatureSettings settings = recipe.Features;
        if (PitchRange.FindOutlier(audio, settings.F0LowestHz, settings.F0HighestHz, cancellation) is { } doubt)
            options.OnNote?.Invoke(doubt);
        if (!recipe.Network.TakesPitchFromMels)
            return ShiftPitch(features, options.PitchShift);
        var change = VoiceChange.Shift(
            LogMel.Grid(settings.Mel, audio.Length), audio.SampleRate, features.F0.ToArray(), options.PitchShift);
        (float[] logMels, float[] f0) =
            Rereading.Extract(audio, settings.Mel, features.FrameCount, change, seconds => seconds, cancellation);
        return features.With(logMels, f0, ownF0: f0);
    }

    /// <summary>
    /// A recording's features with an F0 in every frame, unless none is voiced. A model that reads voicing from the
    /// log-mels then need not run its own estimator to fill the gaps, which takes a seventh of its time.
    /// </summary>
    public static Features FillGaps(Features features)
    {
        float[] f0 = features.F0.ToArray();
        Engine.FillGaps.Apply(f0);
        return features.With(f0: f0, ownF0: f0);
    }

    /// <summary>The number of frames that <see cref="ChangeSpeed"/> gives.</summary>
    public static long FramesAt(int frames, double speed) => (long)Math.Ceiling(frames / speed);

    /// <summary>Frame b is read at b * speed.</summary>
    public static Features ChangeSpeed(Features features, double speed)
    {
        if (speed == 1)
            return features;
        int frames = features.FrameCount;
        var positions = new Position[FramesAt(frames, speed)];
        for (int b = 0; b < positions.Length; b++)
        {
            int before = Math.Min((int)(b * speed), frames - 1);
            positions[b] = new Position(before, Math.Min(before + 1, frames - 1), (float)((b * speed) - before));
        }
        float[] Track(ReadOnlyMemory<float> f0) =>
            Array.ConvertAll(positions, at => (float)F0Contour.At(f0.Span, at.Before + (double)at.Share));

        return features.With(
            Interpolate(features.Spectral.Span, features.Dimensions, positions),
            Track(features.F0),
            Interpolate(features.Aperiodicity.Span, features.Aperiodicity.Length / frames, positions),
            features.OwnF0.IsEmpty ? null : Track(features.OwnF0));
    }

    private static float[] Interpolate(ReadOnlySpan<float> rows, int width, Position[] positions)
    {
        float[] result = new float[positions.Length * width];
        for (int b = 0; b < positions.Length; b++)
        {
            (int before, int after, float share) = positions[b];
            TensorPrimitives.Lerp(
                rows.Slice(before * width, width), rows.Slice(after * width, width), share,
                result.AsSpan(b * width, width));
        }
        return result;
    }

    /// <summary>A point that lies a share of the way between two frames.</summary>
    private readonly record struct Position(int Before, int After, float Share);
}
