using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Some rows of a convolution before its activation, in a worker's scratch space.</summary>
internal readonly unsafe struct Tile(int count, int* times, Strided sums)
{
    public readonly int Count = count;

    /// <summary>The time of each row. They need not be consecutive.</summary>
    public readonly int* Times = times;

    public readonly Strided Sums = sums;

    public bool IsConsecutive { get; init; }
}

/// <summary>
/// Computes the linear part of a <see cref="Convolve"/> a range of rows at a time, so that a kernel can apply the
/// activation while they are in cache. It uses a <see cref="TiledProduct{T}"/> or a <see cref="PairedProduct{T}"/>
/// where one suits, and otherwise direct convolution.
/// </summary>
internal readonly unsafe struct DilatedProduct<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>
    /// The rows in a range of direct convolution: enough to outweigh loading each panel of weights into the first-level
    /// cache.
    /// </summary>
    private const int DirectRows = Quantiser<T>.MostRows;

    private readonly Convolve op;
    private readonly Method method;
    private readonly TiledProduct<T> tiled;
    private readonly PairedProduct<T> paired;
    private readonly PackedWeights<T> weights;
    private readonly float* zeros;

    /// <summary>Packs the weights, in the scratch space unless they are frozen.</summary>
    public DilatedProduct(in Convolve op, Scratch scratch)
    {
        (this.op, method) = (op, MethodOf(op));
        zeros = scratch.TakeZeros(Math.Max(op.Input.Channels, op.Weights.Outputs));
        if (method == Method.Tiled)
            tiled = new TiledProduct<T>(op, scratch);
        else if (method == Method.Paired)
            paired = new PairedProduct<T>(op, scratch);
        else
            weights = PackedWeights<T>.Of(op.Weights, op.Input.Rows, op.Precision, scratch);
    }

    private enum Method
    {
        Direct,
        Paired,
        Tiled,
    }

    /// <summary>
    /// Whether <see cref="ComputeInPlace"/> can do the whole operation, which must add nothing to the sums but a
    /// residual.
    /// </summary>
    public bool SuitsInPlace => op is { Activation: Activation.None, Condition: null, Activated: null }
        && op.Weights.Outputs % T.Width == 0;

    /// <summary>Splits the operation into the ranges to compute, which between them give every row once.</summary>
    public static Split SplitOf(in Convolve op, int workers)
    {
        // Short sequences, such as a chunk's frames, get smaller ranges so that every worker has one.
        long blocksEach = (op.Input.Rows - 1) / (workers * Product<T>.BlockRows) + 1;
        return MethodOf(op) switch
        {
            Method.Tiled => TiledProduct<T>.SplitOf(op),
            Method.Paired => PairedProduct<T>.SplitOf(op),
            _ => new Split(op.Input.Batch, op.Input.Time, (int)Math.Min(blocksEach * Product<T>.BlockRows, DirectRows)),
        };
    }

    public Tile Compute(RowRange range, Scratch scratch)
    {
        var rows = new SequenceRows(op.Input, range.Sequence, op.History, zeros, op.Halo);
        if (method != Method.Direct)
            return method == Method.Tiled ? tiled.Compute(rows, range, scratch) : paired.Compute(rows, range, scratch);
        var sums = new Strided(scratch.Take(DirectRows * weights.Columns), weights.Columns);
        int* times = (int*)scratch.Take(DirectRows);
        Product<T>.Multiply(range.Count, Gather(rows, range, scratch), weights[0], weights.Bias, sums);
        for (int i = 0; i < range.Count; i += Vector128<int>.Count)
            Vector128.CreateSequence(range.Start + i, 1).Store(times + i);
        return new Tile(range.Count, times, sums) { IsConsecutive = true };
    }

    /// <summary>
    /// Accumulates a range directly in the output, starting from the residual, which saves a pass over the output.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public void ComputeInPlace(RowRange range, Scratch scratch)
    {
        var rows = new SequenceRows(op.Input, range.Sequence, op.History, zeros, op.Halo);
        var output = new Strided(op.Output.Row(range.Sequence, 0), op.Output.Channels);
        Strided residual = op.Residual.RowsOr(range.Sequence, zeros);
        if (method == Method.Tiled)
        {
            tiled.Compute(rows, range, residual, output, scratch);
            return;
        }
        if (method == Method.Paired)
        {
            paired.Compute(rows, range, op.Residual.Row(range.Sequence, 0), output, times: null, scratch);
            return;
        }
        Strided sums = output.From(range.Start),
            start = op.Residual is null ? weights.Bias : residual.From(range.Start);
        if (op.Residual is not null && op.Weights.Bias is not null)
        {
            for (int i = 0; i < range.Count; i++)
            {
                for (int c = 0; c < weights.Columns; c += T.Width)
                    (T.Load(start[i] + c) + T.Load(weights.Bias.Data + c)).Store(sums[i] + c);
            }
            start = sums;
        }
        Product<T>.Multiply(range.Count, Gather(rows, range, scratch), weights[0], start, sums);
    }

    private static Method MethodOf(in Convolve op) =>
        TiledProduct<T>.Suits(op) ? Method.Tiled : PairedProduct<T>.Suits(op) ? Method.Paired : Method.Direct;

    /// <summary>
    /// A range's inputs as a left factor, with a segment for each tap. They are read in place if possible, or else
    /// copied.
    /// </summary>
    private Left Gather(in SequenceRows rows, RowRange range, Scratch scratch)
    {
        (int channels, int taps, int first) = (op.Input.Channels, op.Weights.Taps, range.Start + op.FirstTap);
        int span = range.Count + (taps - 1) * op.Dilation;
        if (op.InputSlope == 1 && rows.AreOwn(first, span))
            return new Left(rows[first], channels) { SegmentStride = (nint)op.Dilation * channels };

        float* copy = scratch.Take((long)taps * DirectRows * channels);
        bool overlap = op.Dilation <= range.Count;
        for (int tap = 0; tap < (overlap ? 1 : taps); tap++)
        {
            float* target = copy + (nint)tap * range.Count * channels;
            rows.Rectify<T>(first + tap * op.Dilation, overlap ? span : range.Count, op.InputSlope, target);
        }
        return new Left(copy, channels) { SegmentStride = (nint)(overlap ? op.Dilation : range.Count) * channels };
    }
}
