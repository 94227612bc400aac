using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A convolution of 3, 7, 11 or more taps by <see cref="CookToom"/>, in half the multiplications. A task's range
/// counts tiles, not rows. The second group of four taps of tile n reads the same inputs as the first group of tile n +
/// dilation, so the two share one input transform.
/// </summary>
internal readonly unsafe struct TiledProduct<T>
    where T : unmanaged, IFloats<T>
{
    private const int Outputs = Convolve.TileRows, Finite = CookToom.FinitePoints;

    /// <summary>
    /// The fewest and the most tiles in a range: enough to outweigh loading a panel of weights into the first-level
    /// cache.
    /// </summary>
    private const int FewTiles = 8 * Product<T>.BlockRows, ManyTiles = Quantiser<T>.MostRows;

    /// <summary>With fewer channels than this, the transforms cost more than they save.</summary>
    private const int FewestChannels = 16;

    /// <summary>
    /// Beyond so many floats, the weights do not stay in the second-level cache from one range to the next.
    /// </summary>
    private const int CachedWeights = 48 * 1024;

    private readonly PackedWeights<T> weights;
    private readonly Tiling<T> tiling;
    private readonly int groups;
    private readonly float* zeros;

    public TiledProduct(in Convolve op, Scratch scratch)
    {
        (tiling, groups) = (new Tiling<T>(op), GroupsOf(op));
        weights = PackedWeights<T>.Of(
            op.Weights, groups > 1 ? CookToom.Taps : CookToom.ThreeTaps, op.Precision, scratch);
        zeros = scratch.TakeZeros(weights.Columns);
    }

    /// <summary>
    /// Whether this method applies. The last group must have three taps: with fewer, a tile would read inputs beyond
    /// its receptive field.
    /// </summary>
    public static bool Suits(in Convolve op) =>
        op.IsTiled && op.Weights.Taps % Outputs == Outputs - 1
        && (op.Weights.Inputs | op.Weights.Outputs) % T.Width == 0
        && Math.Min(op.Weights.Inputs, op.Weights.Outputs) >= FewestChannels
        && (GroupsOf(op) - 1) * op.Dilation <= FewTiles / 2;

    public static Split SplitOf(in Convolve op) =>
        new(op.Input.Batch, new Tiling<T>(op).Count, op.Weights.Matrix.Length > CachedWeights ? ManyTiles : FewTiles);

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

    /// <summary>
    /// Transforms the inputs and multiplies them by the weights. The result is [points, tiles, columns], and its stride
    /// is from one point to the next.
    /// </summary>
    private Strided Multiply(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        (int depth, int columns) = (weights.Depth, weights.Columns);
        int tiles = range.Count + (groups - 1) * tiling.Dilation;

        // Each product takes the place of the factor before its own.
        nint stride = Tiling<T>.StrideFor(Math.Max(tiles * depth, range.Count * columns));
        Strided products = new(scratch.Take((CookToom.Points + 1) * stride), stride), factors = products.From(1);
        tiling.TransformInputs(rows, range.Start, tiles, factors, scratch.Take(CookToom.Points * depth));
        for (int point = 0; point < (groups > 1 ? CookToom.Points : Finite); point++)
        {
            var left = new Left(factors[point], depth) { SegmentStride = tiling.Dilation * depth };
            Right right = weights[point] with { Segments = point < Finite ? groups : groups - 1 };
            Product<T>.Multiply(range.Count, left, right, new Strided(zeros, 0), new Strided(products[point], columns));
        }
        return products;
    }

    /// <summary>
    /// Applies the output transform. Each row is written at its own time or, if <paramref name="times"/> is given,
    /// consecutively, with its time recorded there.
    /// </summary>
    /// <returns>The number of times recorded.</returns>
    [MethodImpl(Jit.Optimize)]
    private int Combine(Strided products, RowRange range, Strided residual, Strided output, int* times)
    {
        (int d, nint columns) = (tiling.Dilation, weights.Columns);
        (TileCursor run, int count) = (tiling.At(range.Start), 0);
        for (int left = range.Count; left > 0;)
        {
            int t = run.Time, whole = run.Fitting(left, t < 0 ? 0 : tiling.Time - t, Outputs);
            int tiles = Math.Max(whole, 1);
            if (whole > 0 && times == null)
            {
                CombineTiles(products, tiles, residual.From(t), output.From(t), d, run.Advance);
            }
            else if (whole > 0)
            {
                CombineTiles(products, tiles, residual, output.From(count), spacing: 1, advance: Outputs);
                for (int i = 0; i < Outputs * tiles; i++)
                    times[count++] = t + (i >> 2) * run.Advance + (i & 3) * d;
            }
            else
            {
                // The outputs first take the place of their products, and only those in the sequence go on.
                CombineTiles(products, tiles, new(zeros, 0), products, spacing: 1, advance: 0);
                for (int j = 0; j < Outputs; j++, t += d)
                {
                    if ((uint)t >= (uint)tiling.Time)
                        continue;
                    float* target = output[times == null ? t : count];
                    for (nint c = 0; c < columns; c += T.Width)
                        (T.Load(products[j] + c) + T.Load(residual[t] + c)).Store(target + c);
                    if (times != null)
                        times[count++] = t;
                }
            }
            (products, left) = (products.From(0, tiles * columns), left - tiles);
            run.Skip(tiles);
        }
        return count;
    }

    /// <summary>
    /// A tile's outputs are a spacing of rows apart, and the next tile's come an advance of rows later.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void CombineTiles(Strided products, int tiles, Strided residual, Strided output, nint spacing, nint advance)
    {
        (nint stride, nint step, nint residualStep) =
            (products.Stride, spacing * output.Stride, spacing * residual.Stride);
        float* m = products.Data, end = weights.Bias.Data + weights.Columns;
        for (bool hasInfinity = groups > 1; tiles > 0; tiles--, residual = residual.From(advance))
        {
            float* start = residual.Data, target = output.Data;
            for (float* bias = weights.Bias.Data; bias < end; bias += T.Width, m += T.Width)
            {
                T y0 = *(T*)bias, y1 = y0, y2 = y0, y3 = y0;
                CookToom.AddOutputs(m, stride, ref y0, ref y1, ref y2, ref y3);
                if (hasInfinity)
                    y3 += *(T*)(m + Finite * stride);
                *(T*)target = y0 + *(T*)start;
                *(T*)(target + step) = y1 + *(T*)(start + residualStep);
                *(T*)(target + 2 * step) = y2 + *(T*)(start + 2 * residualStep);
                *(T*)(target + 3 * step) = y3 + *(T*)(start + 3 * residualStep);
                start += T.Width;
                target += T.Width;
            }
            output = output.From(advance);
        }
    }
}
