namespace Nsf.Formats;

/// <summary>A float32 array with its shape, as a file stores it under a name.</summary>
/// <param name="Shape">The size of each axis.</param>
/// <param name="Values">Row-major.</param>
internal sealed record NamedTensor(int[] Shape, float[] Values)
{
    public static NamedTensor Vector(float[] values) => new([values.Length], values);

    /// <summary>A shape as messages show it: <c>[3, 64, 64]</c>.</summary>
    public static string Describe(IEnumerable<int> shape) => $"[{string.Join(", ", shape)}]";

    /// <summary>The number of values in a shape, as a double so that a damaged header cannot overflow it.</summary>
    public static double CountOf(IEnumerable<int> shape) => shape.Aggregate(1.0, (count, size) => count * size);
}
