using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// Measures the processor's peak arithmetic rate, for benchmarks, with independent multiply-adds in registers.
/// </summary>
internal static class FmaPeak
{
    /// <summary>
    /// The number of independent sums: enough to fill two FMA units of latency 6, and few enough for 16 registers.
    /// </summary>
    private const int Chains = 12;

    private const int RoundsInTask = 200_000, TasksPerThread = 64, Trials = 3;

    /// <summary>Floating-point operations a second, two for each multiply-add: the best of a few trials.</summary>
    public static double Measure(int threads, int? vectorBits = null)
    {
        using var workers = new Workers(threads > 0 ? threads : Environment.ProcessorCount);
        return (vectorBits ?? CpuBackend.WidestVectorBits) switch
        {
            512 => Measure<Floats512<AnyRows>>(workers),
            256 => Measure<Floats256<AnyRows>>(workers),
            _ => Measure<Floats128<AnyRows>>(workers),
        };
    }

    private static double Measure<T>(Workers workers)
        where T : unmanaged, IFloats<T>
    {
        var split = new Split(1, workers.Count * TasksPerThread, 1);
        double least = double.PositiveInfinity;
        for (int trial = 0; trial < Trials; trial++)
        {
            long start = Stopwatch.GetTimestamp();
            workers.For(split, 1e-3f, MultiplyAdd<T>);
            least = Math.Min(least, Stopwatch.GetElapsedTime(start).TotalSeconds);
        }
        return 2.0 * T.Width * Chains * RoundsInTask * split.Tasks / least;
    }

    [MethodImpl(Jit.Optimize)]
    private static unsafe void MultiplyAdd<T>(in float factor, RowRange range, Scratch scratch)
        where T : unmanaged, IFloats<T>
    {
        T x = factor, a = 0f, b = 1f, c = 2f, d = 3f, e = 4f, f = 5f, g = 6f, h = 7f, i = 8f, j = 9f, k = 10f, l = 11f;
        for (int round = 0; round < RoundsInTask; round++)
        {
            (a, b, c) = (T.MultiplyAdd(x, x, a), T.MultiplyAdd(x, x, b), T.MultiplyAdd(x, x, c));
            (d, e, f) = (T.MultiplyAdd(x, x, d), T.MultiplyAdd(x, x, e), T.MultiplyAdd(x, x, f));
            (g, h, i) = (T.MultiplyAdd(x, x, g), T.MultiplyAdd(x, x, h), T.MultiplyAdd(x, x, i));
            (j, k, l) = (T.MultiplyAdd(x, x, j), T.MultiplyAdd(x, x, k), T.MultiplyAdd(x, x, l));
        }
        (a + b + c + d + e + f + g + h + i + j + k + l).Store(scratch.Take(T.Width));
    }
}
