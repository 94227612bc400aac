using System.Numerics.Tensors;

namespace Nsf;

/// <summary>
/// A batch pads its shorter utterances with frames of one constant, usually 0. As a logarithm that is loud noise.
/// </summary>
internal static class BatchPadding
{
    /// <summary>
    /// The features without such frames at their end. A constant that is no higher than any other value is the floor
    /// of digital silence, and stays.
    /// </summary>
    public static Features Remove(Features features, Action<string>? onNote)
    {
        ReadOnlySpan<float> values = features.Spectral.Span;
        int width = features.Dimensions, frames = (values.LastIndexOfAnyExcept(values[^1]) + width) / width;
        if (width == 1 || frames == 0 || frames == features.FrameCount || TensorPrimitives.Min(values) == values[^1])
            return features;
        onNote?.Invoke(FormattableString.Invariant(
            $"from frame {frames} on every value is {values[^1]}, which is taken for padding and made silent."));
        return features.Slice(0, frames);
    }
}
