using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>Elementary functions on vectors, to a few units in the last place, branch-free. NaN gives NaN.</summary>
internal static class Functions
{
    /// <summary>Adding this to a small number leaves the nearest integer in the sum's low bits.</summary>
    public const float Rounder = 3 << 22;

    // ln 2 in two parts, the first short enough that its product with an exponent is exact.
    private const float Ln2High = 0.693359375f, Ln2Low = -2.12194440e-4f;

    /// <summary>The exponential, which saturates near the ends of float32's normal range.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Exp<T>(T x)
        where T : unmanaged, IFloats<T>
    {
        x = T.Clamp(x, -87f, 88f);
        T n = T.Round(x * 1.442695041f);
        T r = T.MultiplyAdd(n, -Ln2Low, T.MultiplyAdd(n, -Ln2High, x));
        T series = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(r, 1f / 5040, 1f / 720), r, 1f / 120), r, 1f / 24);
        series = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(series, r, 1f / 6), r, 0.5f), r, 1f), r, 1f);
        return series * T.PowerOfTwo(n);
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
        where T : unmanaged, IFloats<T>
    {
        x -= T.Round(x);
        T folded = T.Clamp(x, -0.25f, 0.25f);
        T r = (folded + (folded - x)) * MathF.Tau, s = r * r;
        T series = T.MultiplyAdd(T.MultiplyAdd(s, -1f / 39916800, 1f / 362880), s, -1f / 5040);
        series = T.MultiplyAdd(T.MultiplyAdd(series, s, 1f / 120), s, -1f / 6);
        return T.MultiplyAdd(series * s, r, r);
    }

    /// <summary>cos(2 pi x)</summary>
    [MethodImpl(Jit.Inline)]
    public static T CosOfCycles<T>(T x)
        where T : unmanaged, IFloats<T> => SinOfCycles(x - T.Round(x) + 0.25f);
}
