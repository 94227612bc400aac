using System.Runtime.CompilerServices;
using Nsf.Engine;
using static Nsf.Cpu.Functions;

namespace Nsf.Cpu;

/// <summary>
/// A convolution of three taps by Winograd's F(2, 3): the outputs at t and t + dilation take four products in place of
/// six. A task's range counts such pairs, not rows. Rows are paired by their index in the whole sequence, and neither
/// of a pair depends on an input that its own taps do not reach. So unlike a <see cref="TiledProduct{T}"/>, it needs no
/// wider halo, however the sequence is cut into chunks.
/// </summary>
internal readonly unsafe struct PairedProduct<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>
    /// The pairs in a range: enough to outweigh loading each panel of weights into the first-level cache.
    /// </summary>
    private const int Pairs = 8 * Product<T>.BlockRows;

    /// <summary>With fewer channels than this, the transforms cost more than they save.</summary>
    private const int FewestChannels = 16;

    private static readonly TapTransform Taps = new([[1, 0, 0], [0.5f, 0.5f, 0.5f], [0.5f, -0.5f, 0.5f], [0, 0, 1]]);

    private readonly PackedWeights<T> weights;
    private readonly float* zeros;
    private readonly int time, dilation, firstTap, origin;
    private readonly float slope;

    public PairedProduct(in Convolve op, Scratch scratch)
    {
        (time, dilation, firstTap, origin) = (op.Input.Time, op.Dilation, op.FirstTap, OriginOf(op));
        (weights, slope) = (PackedWeights<T>.Of(op.Weights, Taps, op.Precision, scratch), op.InputSlope);
        zeros = scratch.TakeZeros(weights.Columns);
    }

    /// <summary>
    /// Whether this method applies. It does not to a single row, as a WaveNet generates, which makes no pair.
    /// </summary>
    public static bool Suits(in Convolve op) =>
        op.Weights.Taps == 3 && op.Weights.Inputs % T.Width == 0
        && Math.Min(op.Weights.Inputs, op.Weights.Outputs) >= FewestChannels
        && (op.Position is not null || (op.FirstTap == -2 * op.Dilation && op.Input.Time > 1));

    public static Split SplitOf(in Convolve op)
    {
        (int spans, int rest) = Math.DivRem(op.Input.Time - OriginOf(op), 2 * op.Dilation);
        return new Split(op.Input.Batch, spans * op.Dilation + Math.Min(rest, op.Dilation), Pairs);
    }

    /// <summary>Computes the range's rows into the scratch space, where a kernel applies the activation.</summary>
    public Tile Compute(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        var sums = new Strided(scratch.Take(2 * Pairs * weights.Columns), weights.Columns);
        int* times = (int*)scratch.Take(2 * Pairs);
        return new Tile(Compute(rows, range, residual: null, sums, times, scratch), times, sums);
    }

    /// <summary>
    /// Computes the range's rows, and adds any residual. Each row is written at its own time or, if
    /// <paramref name="times"/> is given, consecutively, with its time recorded there.
    /// </summary>
    /// <returns>The number of times recorded.</returns>
    [MethodImpl(Jit.Optimize)]
    public int Compute(
        in SequenceRows rows, RowRange range, float* residual, Strided output, int* times, Scratch scratch)
    {
        Span<RowRange> runs = new(scratch.Take(Pairs * sizeof(RowRange) / sizeof(float)), Pairs);
        runs = runs[..ListRuns(range, runs)];
        if (times == null && NarrowPairs<T>.Suits(weights, dilation))
        {
            ComputeNarrow(rows, runs, residual, output, scratch);
            return 0;
        }

        // Each product takes the place of the factor before its own, which keeps the task in the first-level cache.
        (int depth, int columns) = (weights.Depth, weights.Columns);
        nint stride = Pairs * Math.Max(depth, columns) + Blas.CacheLineFloats;
        Strided products = new(scratch.Take(5 * stride), stride), factors = products.From(1);
        (int pairs, bool hasEarlier, bool hasLater) = (0, false, false);
        foreach (RowRange run in runs)
        {
            TransformInputs(rows, run, factors.From(0, pairs * depth));
            pairs += run.Count;
            hasEarlier |= IsInside(run.Start);
            hasLater |= IsInside(run.Start + dilation);
        }

        // The first product serves only the earlier output, and the last only the later.
        for (int i = hasEarlier ? 0 : 1; i < (hasLater ? 4 : 3) && pairs > 0; i++)
        {
            Strided start = i == 1 ? weights.Bias : new Strided(zeros, 0);
            Product<T>.Multiply(pairs, new Left(factors[i], depth), weights[i], start, new(products[i], columns));
        }

        int count = 0;
        foreach (RowRange run in runs)
        {
            for (int t = run.Start; t <= run.Start + dilation; t += dilation)
            {
                if (!IsInside(t))
                    continue;
                float* start = residual == null ? null : residual + (nint)t * columns;
                TransformOutputs(
                    products, t > run.Start, start, output[times == null ? t : count], run.Count * columns);
                for (int i = 0; times != null && i < run.Count; i++)
                    times[count++] = t + i;
            }
            products = products.From(0, run.Count * columns);
        }
        return count;
    }

    /// <summary>The time, at or before 0, of pair 0's earlier output.</summary>
    private static int OriginOf(in Convolve op) => op.GroupsOrigin(outputs: 2);

    /// <summary>The earlier output is m0 + m1 + m2, and the later m1 - m2 - m3.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void TransformOutputs(Strided products, bool isLater, float* residual, float* target, nint length)
    {
        float* first = products[1], second = products[2], outer = products[isLater ? 3 : 0];
        T sign = isLater ? -1f : 1f;
        if (residual == null)
        {
            for (nint i = 0; i < length; i += T.Width)
                *(T*)(target + i) = T.MultiplyAdd(*(T*)(second + i) + *(T*)(outer + i), sign, *(T*)(first + i));
            return;
        }
        for (nint i = 0; i < length; i += T.Width)
        {
            *(T*)(target + i) =
                T.MultiplyAdd(*(T*)(second + i) + *(T*)(outer + i), sign, *(T*)(first + i)) + *(T*)(residual + i);
        }
    }

    /// <summary>
    /// Lists the range's pairs that have a row in this chunk, in runs whose earlier times are consecutive and whose
    /// pairs all have the same rows in it.
    /// </summary>
    /// <returns>The number of runs.</returns>
    [MethodImpl(Jit.Inline)]
    private int ListRuns(RowRange range, Span<RowRange> runs)
    {
        (int span, int place) = Math.DivRem(range.Start, dilation);
        int found = 0;
        for (int t = origin + span * dilation + range.Start, left = range.Count; left > 0;)
        {
            int count = Math.Min(Math.Min(left, dilation - place), Math.Min(ToBorder(t), ToBorder(t + dilation)));
            if (IsInside(t) || IsInside(t + dilation))
                runs[found++] = new RowRange(range.Sequence, t, count);
            (t, place, left) = (t + count, place + count, left - count);
            if (place == dilation)
                (place, t) = (0, t + dilation);
        }
        return found;
    }

    /// <summary>Computes a range a run at a time, from its inputs to its outputs.</summary>
    [MethodImpl(Jit.Optimize)]
    private void ComputeNarrow(
        in SequenceRows rows, ReadOnlySpan<RowRange> runs, float* residual, Strided output, Scratch scratch)
    {
        int depth = weights.Depth;
        nint stride = Pairs * depth + Blas.CacheLineFloats;
        Strided factors = new(scratch.Take(4 * stride), stride);
        Strided residuals = residual == null ? new(zeros, 0) : new(residual, weights.Columns);
        foreach (RowRange run in runs)
        {
            TransformInputs(rows, run, factors);

            // What the scratch space held before might be subnormal, which is slow to multiply.
            for (int i = 0, spare = (Pairs - run.Count) % NarrowPairs<T>.BlockPairs; spare > 0 && i < 4; i++)
                new Span<float>(factors[i] + run.Count * depth, spare * depth).Clear();
            (int t, int later) = (run.Start, run.Start + dilation);
            NarrowPairs<T>.Multiply(
                weights, run.Count, factors, IsInside(t) ? new(residuals.From(t), output.From(t)) : default,
                IsInside(later) ? new(residuals.From(later), output.From(later)) : default);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void TransformInputs(in SequenceRows rows, RowRange run, Strided factors)
    {
        // An output outside the chunk is not needed, and nor is the input that only it reads.
        (int d, int channels, int t) = (dilation, weights.Depth, run.Start + firstTap);
        int first = IsInside(run.Start) ? t : t + d, last = IsInside(run.Start + d) ? t + 3 * d : t + 2 * d;
        bool isFlat = rows.AreOwn(first, last - first + run.Count);
        (int parts, nint length) = isFlat ? (1, run.Count * channels) : (run.Count, channels);
        T leak = slope;
        for (int part = 0; part < parts; part++, factors = factors.From(0, channels))
        {
            float* row0 = rows[first + part], row1 = rows[t + d + part];
            float* row2 = rows[t + 2 * d + part], row3 = rows[last + part];
            float* f0 = factors[0], f1 = factors[1], f2 = factors[2], f3 = factors[3];
            for (nint i = 0; i < length; i += T.Width)
            {
                T x0 = *(T*)(row0 + i), x1 = *(T*)(row1 + i), x2 = *(T*)(row2 + i), x3 = *(T*)(row3 + i);
                (x1, x2) = (Rectified(x1, leak), Rectified(x2, leak));
                *(T*)(f0 + i) = Rectified(x0, leak) - x2;
                *(T*)(f1 + i) = x1 + x2;
                *(T*)(f2 + i) = x2 - x1;
                *(T*)(f3 + i) = x1 - Rectified(x3, leak);
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private int ToBorder(int t) => t < 0 ? -t : t < time ? time - t : int.MaxValue;

    [MethodImpl(Jit.Inline)]
    private bool IsInside(int t) => (uint)t < (uint)time;
}
