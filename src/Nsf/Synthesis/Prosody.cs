using System.Numerics.Tensors;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>Changes the pitch or the speed of features. Where there is no change, nothing is copied.</summary>
internal static class Prosody
{
    public static Features ShiftPitch(Features features, double semitones, Recipe recipe)
    {
        if (semitones == 0)
            return features;
        float[] f0 = new float[features.FrameCount];
        TensorPrimitives.Multiply(features.F0.Span, (float)Math.Pow(2, semitones / 12), f0);
        return Retuning.Apply(features, features.With(f0: f0).F0.ToArray(), recipe);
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
        return features.With(
            Interpolate(features.Spectral.Span, features.Dimensions, positions),
            Array.ConvertAll(positions, at => (float)F0Contour.At(features.F0.Span, at.Before + (double)at.Share)),
            Interpolate(features.Aperiodicity.Span, features.Aperiodicity.Length / frames, positions));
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
