using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Some rows of a convolution before its activation, in a worker's scratch space.</summary>
internal readonly unsafe struct Tile(int count, int* times, Strided sums)
{
    public readonly int Count = count;

    /// <summary>The time of each row. They need not be consecutive.</summary>
    public readonly int* Times = times;

    public readonly Strided Sums = sums;
}

/// <summary>
/// The linear part of a <see cref="Convolve"/>, a tile at a time, for the kernels that finish it while it is in cache.
/// </summary>
/// <remarks>
/// Three one-sided taps use Winograd's F(2, 3) along the dilated axis: the outputs at t and t + dilation take four
/// products in place of six. Rows are paired by their place in the whole sequence, and neither of a pair depends on an
/// input that its own taps do not reach, so cutting a sequence into chunks changes no bit.
/// </remarks>
internal readonly unsafe struct DilatedProduct<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Enough for each panel of weights to repay its trip to the first-level cache.</summary>
    private const int TileRows = 16 * Product<T>.BlockRows;

    /// <summary>With fewer rows or channels than this, Winograd's transforms cost more than they save.</summary>
    private const int LeastForWinograd = 16;

    private readonly Tensor input;
    private readonly History? history;
    private readonly PackedWeights<T> weights;
    private readonly float* zeros;
    private readonly int taps, dilation, firstTap;
    private readonly bool winograd;

    // The time, at or before 0, at which the group of 2 * dilation rows that holds row 0 begins.
    private readonly int firstGroup;

    /// <summary>Packs the weights into the scratch space.</summary>
    public DilatedProduct(in Convolve op, Scratch scratch)
    {
        (input, history) = (op.Input, op.History);
        (taps, dilation, firstTap) = (op.Weights.Taps, op.Dilation, op.FirstTap);
        (winograd, firstGroup) = (UsesWinograd(op), FirstGroupOf(op));
        weights = winograd
            ? PackedWeights<T>.ForWinograd(op.Weights, scratch)
            : PackedWeights<T>.Of(op.Weights, input.Rows, scratch);
        zeros = scratch.TakeZeros(Math.Max(input.Channels, weights.Columns));
    }

    /// <summary>The ranges to ask for, which between them give every row once.</summary>
    public static Split SplitOf(in Convolve op, int workers)
    {
        if (UsesWinograd(op))
        {
            (int groups, int rest) = Math.DivRem(op.Input.Time - FirstGroupOf(op), 2 * op.Dilation);
            return new Split(op.Input.Batch, groups * op.Dilation + Math.Min(rest, op.Dilation), TileRows / 2);
        }

        // Short sequences, such as a chunk's frames, get smaller tiles so that every worker has one.
        long blocksEach = (op.Input.Rows - 1) / (workers * Product<T>.BlockRows) + 1;
        return new Split(op.Input.Batch, op.Input.Time, (int)Math.Min(blocksEach * Product<T>.BlockRows, TileRows));
    }

    public Tile Compute(RowRange range, Scratch scratch)
    {
        var rows = new SequenceRows(input, range.Sequence, history, zeros);
        var sums = new Strided(scratch.Take(TileRows * weights.Columns), weights.Columns);
        int* times = (int*)scratch.Take(TileRows);
        int count = winograd
            ? Winograd(rows, range, sums, times, scratch)
            : Direct(rows, range, sums, times, scratch);
        return new Tile(count, times, sums);
    }

    private static bool UsesWinograd(in Convolve op) =>
        op.Weights.Taps == 3 && (op.FirstTap == 0 || op.FirstTap == -2 * op.Dilation)
        && Math.Min(op.Input.Time, Math.Min(op.Weights.Inputs, op.Weights.Outputs)) >= LeastForWinograd;

    private static int FirstGroupOf(in Convolve op) => -(int)((op.History?.Position ?? 0) % (2 * op.Dilation));

    [MethodImpl(Jit.Optimize)]
    private int Direct(in SequenceRows rows, RowRange range, Strided sums, int* times, Scratch scratch)
    {
        float* spare = scratch.Take(TileRows * input.Channels);
        for (int tap = 0; tap < taps; tap++)
        {
            float* run = rows.Run(range.Start + firstTap + tap * dilation, range.Count, spare);
            var left = new Left(run, input.Channels);
            Product<T>.Multiply(range.Count, left, weights[tap], tap == 0 ? weights.Bias : sums, sums);
        }
        for (int i = 0; i < range.Count; i++)
            times[i] = range.Start + i;
        return range.Count;
    }

    [MethodImpl(Jit.Optimize)]
    private int Winograd(in SequenceRows rows, RowRange range, Strided sums, int* times, Scratch scratch)
    {
        const int Pairs = TileRows / 2;
        int depth = Product<T>.Padded(input.Channels), columns = weights.Columns;
        int* firsts = (int*)scratch.Take(Pairs);
        int pairs = ListPairs(range, firsts);
        if (pairs == 0)
            return 0;

        // The four factors of a pair lie side by side, as do its four products.
        var factors = new Strided(scratch.Take(Pairs * (4 * depth + T.Width)), 4 * depth + T.Width);
        var products = new Strided(scratch.Take(Pairs * (4 * columns + T.Width)), 4 * columns + T.Width);
        TransformInputs(rows, firsts, pairs, factors);
        for (int i = 0; i < 4; i++)
        {
            Strided start = i == 1 ? weights.Bias : new Strided(zeros, 0);
            var left = new Left(factors.Data + i * depth, factors.Stride);
            Product<T>.Multiply(pairs, left, weights[i], start, products.From(0, i * columns));
        }
        return TransformOutputs(products, firsts, pairs, sums, times);
    }

    /// <summary>The earlier time of each of a range's pairs that has a row in this chunk.</summary>
    [MethodImpl(Jit.Inline)]
    private int ListPairs(RowRange range, int* firsts)
    {
        int t = FirstTimeOf(range.Start), place = range.Start % dilation, pairs = 0;
        for (int i = 0; i < range.Count; i++, t++)
        {
            if (IsInside(t) || IsInside(t + dilation))
                firsts[pairs++] = t;
            if (++place == dilation)
                (place, t) = (0, t + dilation);
        }
        return pairs;
    }

    [MethodImpl(Jit.Optimize)]
    private void TransformInputs(in SequenceRows rows, int* firsts, int pairs, Strided factors)
    {
        int channels = input.Channels, depth = Product<T>.Padded(channels);
        for (int pair = 0; pair < pairs; pair++)
        {
            int t = firsts[pair] + firstTap;
            float* row0 = rows[t], row1 = rows[t + dilation];
            float* row2 = rows[t + 2 * dilation], row3 = rows[t + 3 * dilation];
            float* target = factors[pair];
            for (int c = 0; c < channels; c += T.Width, target += T.Width)
            {
                T x1 = T.Load(row1 + c, channels - c), x2 = T.Load(row2 + c, channels - c);
                (T.Load(row0 + c, channels - c) - x2).Store(target);
                (x1 + x2).Store(target + depth);
                (x2 - x1).Store(target + 2 * depth);
                (x1 - T.Load(row3 + c, channels - c)).Store(target + 3 * depth);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private int TransformOutputs(Strided products, int* firsts, int pairs, Strided sums, int* times)
    {
        nint columns = weights.Columns;
        int count = 0;
        for (int pair = 0; pair < pairs; pair++)
        {
            // A row outside the chunk goes over a product that has been read, and is forgotten.
            float* m = products[pair], earlier = m, later = m;
            int t = firsts[pair];
            if (IsInside(t))
            {
                earlier = sums[count];
                times[count++] = t;
            }
            if (IsInside(t + dilation))
            {
                later = sums[count];
                times[count++] = t + dilation;
            }
            for (nint c = 0; c < columns; c += T.Width, m += T.Width)
            {
                T m1 = T.Load(m + columns), m2 = T.Load(m + 2 * columns);
                (m1 + m2 + T.Load(m)).Store(earlier + c);
                (m1 - m2 - T.Load(m + 3 * columns)).Store(later + c);
            }
        }
        return count;
    }

    [MethodImpl(Jit.Inline)]
    private int FirstTimeOf(int pair) => firstGroup + pair / dilation * dilation + pair;

    [MethodImpl(Jit.Inline)]
    private bool IsInside(int t) => (uint)t < (uint)input.Time;
}
