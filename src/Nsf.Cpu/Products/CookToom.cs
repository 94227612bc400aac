using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// The transforms of the Cook-Toom algorithm F(4, 4), which gives four outputs of four taps in seven products where the
/// direct way takes sixteen. Three taps take six. A longer filter is groups of four taps, which share their transforms.
/// </summary>
/// <remarks>
/// The algorithm evaluates polynomials at the points a, -a, b, -b, c, -c and infinity. Among points of that form, these
/// magnify rounding errors least: about three times.
/// </remarks>
internal static class CookToom
{
    /// <summary>
    /// The number of evaluation points. It is also the number of products in a tile, and of inputs that a group of taps
    /// reads.
    /// </summary>
    public const int Points = 7;

    public const int FinitePoints = Points - 1;

    private const float A = 0.3125f, B = 0.875f, C = 2, A2 = A * A, B2 = B * B, C2 = C * C;

    private static readonly double[] Finite = [A, -A, B, -B, C, -C];

    public static TapTransform Taps { get; } = new([.. Finite.Select(SharesAt), [0, 0, 0, 1]]);

    /// <summary>The transform for a filter of three taps, which needs no product at infinity.</summary>
    public static TapTransform ThreeTaps { get; } = new(Taps.Factors[..^1]);

    /// <summary>
    /// The input transform: from six inputs, it stores a value for each of the six finite points, a stride apart.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static unsafe void Inputs<T>(T x0, T x1, T x2, T x3, T x4, T x5, float* target, nint stride)
        where T : unmanaged, IFloats<T>
    {
        StorePair(A, Even(x0, x2, x4, B2, C2), Even(x1, x3, x5, B2, C2), target, stride);
        StorePair(B, Even(x0, x2, x4, A2, C2), Even(x1, x3, x5, A2, C2), target + 2 * stride, stride);
        StorePair(C, Even(x0, x2, x4, A2, B2), Even(x1, x3, x5, A2, B2), target + 4 * stride, stride);
    }

    /// <summary>The input transform's value at infinity, which depends only on the even inputs.</summary>
    [MethodImpl(Jit.Inline)]
    public static T InputAtInfinity<T>(T x0, T x2, T x4, T x6)
        where T : unmanaged, IFloats<T> => T.MultiplyAdd(
            x0, -A2 * B2 * C2, T.MultiplyAdd(x2, A2 * B2 + A2 * C2 + B2 * C2, T.MultiplyAdd(x4, -(A2 + B2 + C2), x6)));

    /// <summary>
    /// The output transform: it adds the contributions of the six finite points' products, a stride apart, to four
    /// outputs.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static unsafe void AddOutputs<T>(float* products, nint stride, ref T y0, ref T y1, ref T y2, ref T y3)
        where T : unmanaged, IFloats<T>
    {
        AddPair(A, T.Load(products), T.Load(products + stride), ref y0, ref y1, ref y2, ref y3);
        AddPair(B, T.Load(products + 2 * stride), T.Load(products + 3 * stride), ref y0, ref y1, ref y2, ref y3);
        AddPair(C, T.Load(products + 4 * stride), T.Load(products + 5 * stride), ref y0, ref y1, ref y2, ref y3);
    }

    /// <summary>
    /// The transpose of <see cref="AddOutputs"/>: from the gradients of four outputs to the six products'.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static unsafe void OutputGradients<T>(T y0, T y1, T y2, T y3, float* target, nint stride)
        where T : unmanaged, IFloats<T>
    {
        StorePair(A, T.MultiplyAdd(y3, A2, y1), T.MultiplyAdd(y2, A2, y0), target, stride);
        StorePair(B, T.MultiplyAdd(y3, B2, y1), T.MultiplyAdd(y2, B2, y0), target + 2 * stride, stride);
        StorePair(C, T.MultiplyAdd(y3, C2, y1), T.MultiplyAdd(y2, C2, y0), target + 4 * stride, stride);
    }

    /// <summary>Inputs weighted as the coefficients of <c>(x^2 - first) (x^2 - second)</c>.</summary>
    [MethodImpl(Jit.Inline)]
    private static T Even<T>(T x0, T x2, T x4, float first, float second)
        where T : unmanaged, IFloats<T> => T.MultiplyAdd(x0, first * second, T.MultiplyAdd(x2, -(first + second), x4));

    /// <summary>
    /// Stores the transformed inputs for a point and its negative. A point's polynomial is zero at all the other finite
    /// points, so it is <c>x + point</c> times an even polynomial.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    private static unsafe void StorePair<T>(float point, T even, T odd, float* target, nint stride)
        where T : unmanaged, IFloats<T>
    {
        T.MultiplyAdd(even, point, odd).Store(target);
        T.MultiplyAdd(even, -point, odd).Store(target + stride);
    }

    [MethodImpl(Jit.Inline)]
    private static void AddPair<T>(float point, T plus, T minus, ref T y0, ref T y1, ref T y2, ref T y3)
        where T : unmanaged, IFloats<T>
    {
        T sum = plus + minus, difference = plus - minus;
        y0 += sum;
        y1 = T.MultiplyAdd(difference, point, y1);
        y2 = T.MultiplyAdd(sum, point * point, y2);
        y3 = T.MultiplyAdd(difference, point * point * point, y3);
    }

    private static float[] SharesAt(double point)
    {
        double norm = Finite.Where(other => other != point)
            .Aggregate(1.0, (product, other) => product * (point - other));
        return [.. Enumerable.Range(0, 4).Select(tap => (float)(Math.Pow(point, tap) / norm))];
    }
}
