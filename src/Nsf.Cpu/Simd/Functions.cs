using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>Elementary functions on vectors, to a few units in the last place, branch-free. NaN gives NaN.</summary>
internal static class Functions
{
    /// <summary>Adding this to a small number leaves the nearest integer in the sum's low bits.</summary>
    public const float Rounder = 3 << 22;

    // ln 2 in two parts, the first short enough that its product with an exponent is exact.
    private const float Ln2High = 0.693359375f, Ln2Low = -2.12194440e-4f;

    /// <summary>A leaky ReLU, whose slope below zero is at most 1.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Rectified<T>(T x, T slope)
        where T : unmanaged, IFloats<T> => T.Max(x * slope, x);

    /// <summary>The exponential, which saturates near the ends of float32's normal range.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Exp<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        x = T.Clamp(x, -87f, 88f);
        T n = T.MultiplyAdd(x, 1.442695041f, Rounder) - Rounder;
        T r = T.MultiplyAdd(n, -Ln2Low, T.MultiplyAdd(n, -Ln2High, x));

        // A minimax fit, whose terms are grouped so that they need not wait for one another.
        T s = r * r, high = T.MultiplyAdd(s, 0.001381457f, T.MultiplyAdd(r, 0.008368738f, 0.04166839f));
        T series = T.MultiplyAdd(high, s, T.MultiplyAdd(r, 0.16666521f, 0.49999994f));
        return (T.MultiplyAdd(series, s, r) + 1f) * T.PowerOfTwo(n);
    }

    /// <summary>
    /// The natural logarithm of a positive, normal number: x = m 2^n with m near 1, and ln m = 2 atanh((m - 1) / (m +
    /// 1)).
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static T Log<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        T n = T.Clamp(T.Exponent(x * 1.41421356f), -126f, 126f);
        T m = x * T.PowerOfTwo(0f - n);
        T r = (m - 1f) / (m + 1f), s = r * r;
        T series = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(s, 2f / 9, 2f / 7), s, 2f / 5), s, 2f / 3);
        return T.MultiplyAdd(n, Ln2High, T.MultiplyAdd(n, Ln2Low, r * T.MultiplyAdd(series, s, 2f)));
    }

    /// <summary>sin(2 pi x)</summary>
    [MethodImpl(Jit.Inline)]
    public static T SinOfCycles<T>(T x)
        where T : unmanaged, IFloats<T> => SinNearZero(Folded(x - T.Round(x)));

    /// <summary>cos(2 pi x)</summary>
    [MethodImpl(Jit.Inline)]
    public static T CosOfCycles<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        x -= T.Round(x);
        return SinNearZero(0.25f - T.Max(x, 0f - x));
    }

    [MethodImpl(Jit.Inline)]
    public static (T Sin, T Cos) SinCosOfCycles<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        x -= T.Round(x);
        return (SinNearZero(Folded(x)), SinNearZero(0.25f - T.Max(x, 0f - x)));
    }

    /// <summary>From within half a cycle of zero to within a quarter, with the same sine.</summary>
    [MethodImpl(Jit.Inline)]
    private static T Folded<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        T clamped = T.Clamp(x, -0.25f, 0.25f);
        return clamped + (clamped - x);
    }

    /// <summary>sin(2 pi x) within a quarter of a cycle of zero, by a minimax fit of its relative error.</summary>
    [MethodImpl(Jit.Inline)]
    private static T SinNearZero<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        T s = x * x, series = T.MultiplyAdd(T.MultiplyAdd(s, 39.77003f, -76.58343f), s, 81.60263f);
        return T.MultiplyAdd(T.MultiplyAdd(series, s, -41.341686f), s, MathF.Tau) * x;
    }
}
