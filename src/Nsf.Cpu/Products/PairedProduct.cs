using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A causal or anti-causal convolution of three taps by Winograd's F(2, 3): the outputs at t and t + dilation take four
/// products in place of six. A task's range counts such pairs, not rows. Rows are paired by their index in the whole
/// sequence, and neither of a pair depends on an input that its own taps do not reach. So unlike a
/// <see cref="TiledProduct{T}"/>, it suits a causal layer however the sequence is cut into chunks.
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

    public PairedProduct(in Convolve op, Scratch scratch)
    {
        (time, dilation, firstTap, origin) = (op.Input.Time, op.Dilation, op.FirstTap, OriginOf(op));
        weights = PackedWeights<T>.Of(op.Weights, Taps, op.Precision, scratch);
        zeros = scratch.TakeZeros(weights.Columns);
    }

    /// <summary>
    /// Whether this method applies. It does not to a single row, as a WaveNet generates, which makes no pair.
    /// </summary>
    public static bool Suits(in Convolve op) =>
        op.Weights.Taps == 3 && (op.FirstTap == 0 || op.FirstTap == -2 * op.Dilation) && op.InputSlope == 1
        && Math.Min(op.Weights.Inputs, op.Weights.Outputs) >= FewestChannels && op.Input.Time > 1 && !op.IsDirect;

    public static Split SplitOf(in Convolve op)
    {
        (int spans, int rest) = Math.DivRem(op.Input.Time - OriginOf(op), 2 * op.Dilation);
        return new Split(op.Input.Batch, spans * op.Dilation + Math.Min(rest, op.Dilation), Pairs);
    }

    [MethodImpl(Jit.Optimize)]
    public Tile Compute(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        int depth = Product<T>.Padded(weights.Depth), columns = weights.Columns;
        var sums = new Strided(scratch.Take(2 * Pairs * columns), columns);
        int* times = (int*)scratch.Take(2 * Pairs), firsts = (int*)scratch.Take(Pairs);
        int pairs = ListPairs(range, firsts);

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
        return new Tile(TransformOutputs(products, firsts, pairs, sums, times), times, sums);
    }

    /// <summary>The time, at or before 0, of pair 0's earlier output.</summary>
    private static int OriginOf(in Convolve op) => -(int)((op.History?.Position ?? 0) % (2 * op.Dilation));

    /// <summary>
    /// Lists the earlier time of each pair in the range that has a row in this chunk, and returns their number.
    /// </summary>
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
        int channels = weights.Depth, depth = Product<T>.Padded(channels);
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
            // An output outside the chunk is discarded, by writing it over a product that has already been read.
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
    private int FirstTimeOf(int pair) => origin + pair / dilation * dilation + pair;

    [MethodImpl(Jit.Inline)]
    private bool IsInside(int t) => (uint)t < (uint)time;
}
