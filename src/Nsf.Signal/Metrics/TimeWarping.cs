using System.Numerics.Tensors;

namespace Nsf.Signal;

/// <summary>
/// Dynamic time warping (Sakoe and Chiba, 1978), with no limit on the slope. It takes a byte for each pair of frames.
/// </summary>
internal static class TimeWarping
{
    private const byte Both = 0, OnlyFirst = 1, OnlySecond = 2;

    /// <summary>
    /// The pairs of frames, from both first ones to both last ones, with the least sum of Euclidean distances. Each
    /// step advances either sequence or both by one frame.
    /// </summary>
    /// <param name="first">[frames, width]</param>
    /// <param name="second">[frames, width]</param>
    /// <param name="width">The floats in a frame.</param>
    /// <param name="ignored">So many of a frame's first floats do not count.</param>
    /// <param name="cancellation">Is checked for each frame.</param>
    public static List<(int First, int Second)> Path(
        float[] first, float[] second, int width, int ignored, CancellationToken cancellation = default)
    {
        (int rows, int columns) = (first.Length / width, second.Length / width);
        byte[,] arrivals = new byte[rows, columns];

        // The least sums up to each pair of a row, after one for the column before the first.
        double[] above = [0, .. Enumerable.Repeat(double.PositiveInfinity, columns)], sums = new double[columns + 1];
        for (int i = 0; i < rows; i++, (above, sums) = (sums, above))
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<float> frame = first.AsSpan(i * width, width)[ignored..];
            sums[0] = double.PositiveInfinity;
            for (int j = 0; j < columns; j++)
            {
                double least = Math.Min(above[j], Math.Min(above[j + 1], sums[j]));
                arrivals[i, j] = least == above[j] ? Both : least == above[j + 1] ? OnlyFirst : OnlySecond;
                sums[j + 1] = least + TensorPrimitives.Distance(frame, second.AsSpan(j * width, width)[ignored..]);
            }
        }

        List<(int, int)> path = [];
        for (int i = rows - 1, j = columns - 1; i >= 0 && j >= 0;)
        {
            path.Add((i, j));
            (i, j) = arrivals[i, j] switch { Both => (i - 1, j - 1), OnlyFirst => (i - 1, j), _ => (i, j - 1) };
        }
        path.Reverse();
        return path;
    }
}
