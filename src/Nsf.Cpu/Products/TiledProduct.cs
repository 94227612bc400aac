using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A convolution of 3, 7, 11 or more taps by <see cref="CookToom"/>, in half the multiplications. A tile is four
/// outputs a dilation apart, and a task's range counts tiles, not rows. The second group of four taps of tile n reads
/// the same inputs as the first group of tile n + dilation, so the two share one input transform.
/// </summary>
internal readonly unsafe struct TiledProduct<T>
    where T : unmanaged, IFloats<T>
{
    private const int Outputs = Convolve.TileRows, Finite = CookToom.Points - 1;

    /// <summary>
    /// The fewest and the most tiles in a range: enough to outweigh loading a panel of weights into the first-level
    /// cache.
    /// </summary>
    private const int FewTiles = 4 * Product<T>.BlockRows, ManyTiles = Quantiser<T>.MostRows;

    /// <summary>With fewer channels than this, the transforms cost more than they save.</summary>
    private const int FewestChannels = 16;

    /// <summary>
    /// Beyond so many floats, the weights do not stay in the second-level cache from one range to the next.
    /// </summary>
    private const int CachedWeights = 48 * 1024;

    private readonly PackedWeights<T> weights;
    private readonly int dilation, firstTap, groups, time, origin;
    private readonly float slope;
    private readonly float* zeros;

    public TiledProduct(in Convolve op, Scratch scratch)
    {
        (dilation, firstTap, groups, time) = (op.Dilation, op.FirstTap, GroupsOf(op), op.Input.Time);
        (origin, slope) = (OriginOf(op), op.InputSlope);
        weights = PackedWeights<T>.Of(
            op.Weights, groups > 1 ? CookToom.Taps : CookToom.ThreeTaps, op.Precision, scratch);
        zeros = scratch.TakeZeros(weights.Columns);
    }

    /// <summary>
    /// Whether this method applies. The last group must have three taps: with fewer, a tile would read inputs beyond
    /// its receptive field.
    /// </summary>
    public static bool Suits(in Convolve op) =>
        op.TiledFrom is not null && op.Weights.Taps % Outputs == Outputs - 1
        && (op.Weights.Inputs | op.Weights.Outputs) % T.Width == 0
        && Math.Min(op.Weights.Inputs, op.Weights.Outputs) >= FewestChannels
        && (GroupsOf(op) - 1) * op.Dilation <= FewTiles;

    public static Split SplitOf(in Convolve op)
    {
        (int spans, int rest) = Math.DivRem(op.Input.Time - OriginOf(op), Outputs * op.Dilation);
        int grain = op.Weights.Matrix.Length > CachedWeights ? ManyTiles : GroupsOf(op) > 1 ? 2 * FewTiles : FewTiles;
        return new Split(op.Input.Batch, spans * op.Dilation + Math.Min(rest, op.Dilation), grain);
    }

    /// <summary>Computes the range's rows into the scratch space, where a kernel applies the activation.</summary>
    public Tile Compute(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        var sums = new Strided(scratch.Take(Outputs * range.Count * weights.Columns), weights.Columns);
        int* times = (int*)scratch.Take(Outputs * range.Count);
        int count = Combine(Multiply(rows, range, scratch), range, new Strided(zeros, 0), sums, times);
        return new Tile(count, times, sums);
    }

    /// <summary>
    /// Computes the range's rows, adds a residual, and writes the output. The residual and the output both start at the
    /// sequence's row 0.
    /// </summary>
    public void Compute(in SequenceRows rows, RowRange range, Strided residual, Strided output, Scratch scratch) =>
        Combine(Multiply(rows, range, scratch), range, residual, output, times: null);

    private static int GroupsOf(in Convolve op) => (op.Weights.Taps + 1) / Outputs;

    /// <summary>The time, at or before 0, of tile 0's first output.</summary>
    private static int OriginOf(in Convolve op) => -(int)(op.TiledFrom.GetValueOrDefault() % (Outputs * op.Dilation));

    [MethodImpl(Jit.Inline)]
    private static T Rectified(float* source, T slope) => T.Max(T.Load(source) * slope, T.Load(source));

    /// <summary>
    /// Transforms the inputs and multiplies them by the weights. The result is [points, tiles, columns], and its stride
    /// is from one point to the next.
    /// </summary>
    private Strided Multiply(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        (int depth, int columns) = (weights.Depth, weights.Columns);
        int tiles = range.Count + (groups - 1) * dilation;

        // An odd number of cache lines apart, so that the points of a tile do not compete for one set of the cache.
        nint factorStride = (tiles * depth + 31 & -32) + 16, productStride = (range.Count * columns + 31 & -32) + 16;
        var factors = new Strided(scratch.Take(CookToom.Points * factorStride), factorStride);
        var products = new Strided(scratch.Take(CookToom.Points * productStride), productStride);
        Transform(rows, range.Start, tiles, factors);
        for (int point = 0; point < (groups > 1 ? CookToom.Points : Finite); point++)
        {
            var left = new Left(factors[point], depth) { SegmentStride = dilation * depth };
            Right right = weights[point] with { Segments = point < Finite ? groups : groups - 1 };
            Product<T>.Multiply(range.Count, left, right, new Strided(zeros, 0), new Strided(products[point], columns));
        }
        return products;
    }

    [MethodImpl(Jit.Optimize)]
    private void Transform(in SequenceRows rows, int firstTile, int tiles, Strided factors)
    {
        (int d, nint depth, bool hasInfinity) = (dilation, weights.Depth, groups > 1);
        T leak = slope;
        float* target = factors.Data;
        for (int i = 0, t = TimeOf(firstTile) + firstTap, place = firstTile % d; i < tiles; i++, t++)
        {
            float* r0 = rows[t], r1 = rows[t + d], r2 = rows[t + 2 * d], r3 = rows[t + 3 * d];
            float* r4 = rows[t + 4 * d], r5 = rows[t + 5 * d], r6 = hasInfinity ? rows[t + 6 * d] : null;
            for (nint c = 0; c < depth; c += T.Width, target += T.Width)
            {
                T x0 = Rectified(r0 + c, leak), x2 = Rectified(r2 + c, leak), x4 = Rectified(r4 + c, leak);
                T x1 = Rectified(r1 + c, leak), x3 = Rectified(r3 + c, leak), x5 = Rectified(r5 + c, leak);
                CookToom.Inputs(x0, x1, x2, x3, x4, x5, target, factors.Stride);
                if (hasInfinity)
                {
                    CookToom.InputAtInfinity(x0, x2, x4, Rectified(r6 + c, leak))
                        .Store(target + Finite * factors.Stride);
                }
            }
            if (++place == d)
                (place, t) = (0, t + (Outputs - 1) * d);
        }
    }

    /// <summary>
    /// Applies the output transform. Each row is written at its own time or, if <paramref name="times"/> is given,
    /// consecutively, with its time recorded there.
    /// </summary>
    /// <returns>The number of times recorded.</returns>
    [MethodImpl(Jit.Optimize)]
    private int Combine(Strided products, RowRange range, Strided residual, Strided output, int* times)
    {
        (int d, nint columns, bool hasInfinity) = (dilation, weights.Columns, groups > 1);
        float** starts = stackalloc float*[Outputs], targets = stackalloc float*[Outputs];
        float* m = products.Data, bias = weights.Bias.Data;
        int count = 0;
        for (int i = 0, t = TimeOf(range.Start), place = range.Start % d; i < range.Count; i++, t++)
        {
            // An output outside the sequence is discarded, by writing it over a product that has already been read.
            for (int j = 0, at = t; j < Outputs; j++, at += d)
            {
                bool isInside = (uint)at < (uint)time;
                starts[j] = isInside ? residual[at] : zeros;
                targets[j] = isInside ? output[times == null ? at : count] : m;
                if (isInside && times != null)
                    times[count++] = at;
            }
            for (nint c = 0; c < columns; c += T.Width, m += T.Width)
            {
                T b = T.Load(bias + c), y0 = T.Load(starts[0] + c) + b, y1 = T.Load(starts[1] + c) + b;
                T y2 = T.Load(starts[2] + c) + b, y3 = T.Load(starts[3] + c) + b;
                if (hasInfinity)
                    y3 += T.Load(m + Finite * products.Stride);
                CookToom.AddOutputs(m, products.Stride, ref y0, ref y1, ref y2, ref y3);
                y0.Store(targets[0] + c);
                y1.Store(targets[1] + c);
                y2.Store(targets[2] + c);
                y3.Store(targets[3] + c);
            }
            if (++place == d)
                (place, t) = (0, t + (Outputs - 1) * d);
        }
        return count;
    }

    private int TimeOf(int tile) => origin + tile / dilation * (Outputs - 1) * dilation + tile;
}
