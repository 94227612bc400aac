using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>Level-1 BLAS: arithmetic on vectors of consecutive floats.</summary>
internal static unsafe class Blas
{
    public const int CacheLineFloats = 16;

    [MethodImpl(Jit.Inline)]
    public static float Dot<T>(float* a, float* b, int count)
        where T : unmanaged, IFloats<T>
    {
        T sum = 0f;
        for (int i = 0; i < count; i += T.Width)
            sum = T.MultiplyAdd(T.Load(a + i, count - i), T.Load(b + i, count - i), sum);
        return T.Sum(sum);
    }

    /// <summary>Adds up the partial sums of some tasks, in order and in double precision.</summary>
    public static double Total(float* partials, int count)
    {
        double total = 0;
        for (int task = 0; task < count; task++)
            total += partials[task];
        return total;
    }

    /// <summary>Prefetches floats into the cache.</summary>
    [MethodImpl(Jit.Inline)]
    public static void Prefetch(float* start, int count)
    {
        for (float* line = start; Sse.IsSupported && line < start + count; line += CacheLineFloats)
            Sse.Prefetch0(line);
    }

    /// <summary><c>target += a * b</c></summary>
    [MethodImpl(Jit.Optimize)]
    public static void AddProducts<T>(float* target, float* a, float* b, nint count)
        where T : unmanaged, IFloats<T>
    {
        nint i = 0;
        for (; i + T.Width <= count; i += T.Width)
            T.MultiplyAdd(T.Load(a + i), T.Load(b + i), T.Load(target + i)).Store(target + i);
        if ((int)(count - i) is > 0 and int left)
            T.MultiplyAdd(T.Load(a + i, left), T.Load(b + i, left), T.Load(target + i, left)).Store(target + i, left);
    }

    /// <summary><c>target += scale * source</c></summary>
    [MethodImpl(Jit.Inline)]
    public static void AddScaled<T>(float* target, T scale, float* source, int count)
        where T : unmanaged, IFloats<T>
    {
        for (int i = 0; i < count; i += T.Width)
        {
            T sum = T.MultiplyAdd(T.Load(source + i, count - i), scale, T.Load(target + i, count - i));
            sum.Store(target + i, count - i);
        }
    }
}
