using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Computes windowed-sinc filters, with neighbouring taps of one row in the lanes of a vector. Zero weights pad the
/// tables to whole vectors.
/// </summary>
internal readonly unsafe struct SincTapsKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly int taps;

    // For each tap: n / 2; window[n]; window[n] / (pi n), but 0 at the centre; 1 at the centre alone; (-1)^n.
    private readonly float* halves, window, sineWeights, centre, signs;

    private SincTapsKernel(int taps, Scratch shared)
    {
        this.taps = taps;
        int padded = Product<T>.Padded(taps);
        halves = shared.TakeZeros(5 * padded);
        window = halves + padded;
        sineWeights = window + padded;
        centre = sineWeights + padded;
        signs = centre + padded;
        for (int j = 0, n = -(taps - 1) / 2; j < taps; j++, n++)
        {
            halves[j] = n / 2f;
            window[j] = (float)(0.54 + 0.46 * Math.Cos(Math.Tau * n / taps));
            sineWeights[j] = n == 0 ? 0 : (float)(window[j] / (Math.PI * n));
            centre[j] = n == 0 ? 1 : 0;
            signs[j] = n % 2 == 0 ? 1 : -1;
        }
    }

    public static void SincTaps(Workers workers, in SincTaps op) =>
        workers.For(
            Split.ByElement(op.Low), (op, new SincTapsKernel<T>(op.Low.Channels, workers.BeginShared())), SincTaps);

    public static void SincTapsBackward(Workers workers, in SincTapsBackward op)
    {
        var tables = new SincTapsKernel<T>(op.LowGradient.Channels, workers.BeginShared());
        workers.For(Split.ByElement(op.LowGradient), (op, tables), SincTapsBackward);
    }

    [MethodImpl(Jit.Optimize)]
    private static void SincTaps(in (SincTaps Op, SincTapsKernel<T> Tables) job, RowRange range, Scratch scratch)
    {
        int taps = job.Tables.taps;
        float* cutoff = job.Op.Cutoff.Row(range), low = job.Op.Low.Row(range), high = job.Op.High.Row(range);
        float* sinc = scratch.Take(Product<T>.Padded(taps));
        for (int t = 0; t < range.Count; t++, low += taps, high += taps)
        {
            (float lowSum, float highSum) = job.Tables.WindowedSinc(cutoff[t], sinc);
            for (int j = 0; j < taps; j += T.Width)
            {
                (T.Load(sinc + j) / lowSum).Store(low + j, taps - j);
                ((T.Load(job.Tables.centre + j) - T.Load(sinc + j)) / highSum).Store(high + j, taps - j);
            }
        }
    }

    /// <summary>The quotient rule, with <c>d q[n] / d w = cos(pi w n)</c>.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void SincTapsBackward(
        in (SincTapsBackward Op, SincTapsKernel<T> Tables) job, RowRange range, Scratch scratch)
    {
        ref readonly SincTapsKernel<T> tables = ref job.Tables;
        int taps = tables.taps;
        float* cutoff = job.Op.Cutoff.Row(range), target = job.Op.CutoffGradient.Row(range);
        float* low = job.Op.LowGradient.Row(range), high = job.Op.HighGradient.Row(range);
        float* sinc = scratch.Take(Product<T>.Padded(taps)), slope = scratch.Take(Product<T>.Padded(taps));
        for (int t = 0; t < range.Count; t++, low += taps, high += taps)
        {
            (float lowSum, float highSum) = tables.WindowedSinc(cutoff[t], sinc);
            T slopeSum = 0f;
            for (int j = 0; j < taps; j += T.Width)
            {
                T d = Functions.CosOfCycles(T.Load(tables.halves + j) * cutoff[t]) * T.Load(tables.window + j);
                d.Store(slope + j);
                slopeSum += d;
            }
            float lowDot = Blas.Dot<T>(low, sinc, taps), highDot = high[taps / 2] - Blas.Dot<T>(high, sinc, taps);
            float byLow = (Blas.Dot<T>(low, slope, taps) - lowDot * T.Sum(slopeSum) / lowSum) / lowSum;
            float alternatingSlope = Blas.Dot<T>(tables.signs, slope, taps);
            float byHigh = (Blas.Dot<T>(high, slope, taps) - highDot * alternatingSlope / highSum) / highSum;
            target[t] += byLow - byHigh;
        }
    }

    /// <summary>Writes <c>q[n] window[n]</c>, and gives the divisors of the low-pass and high-pass filters.</summary>
    [MethodImpl(Jit.Optimize)]
    private (float Low, float High) WindowedSinc(float cutoff, float* sinc)
    {
        T sum = 0f, alternating = 0f;
        for (int j = 0; j < taps; j += T.Width)
        {
            T sine = Functions.SinOfCycles(T.Load(halves + j) * cutoff);
            T tap = T.MultiplyAdd(sine, T.Load(sineWeights + j), T.Load(centre + j) * cutoff);
            tap.Store(sinc + j);
            sum += tap;
            alternating = T.MultiplyAdd(tap, T.Load(signs + j), alternating);
        }
        return (T.Sum(sum), 1 - T.Sum(alternating));
    }
}
