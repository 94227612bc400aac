using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The first half of a <see cref="ConvolveBackward"/>: it computes delta, and the weights' gradients from delta while
/// that is in cache. Each task sums one slice of the rows for one band of the output channels, and the slices are then
/// added in order. The slices depend only on the shape, so the result is the same for any number of threads. A dense
/// layer's tile needs no other tile's delta, so its input's gradient can be computed here too.
/// </summary>
internal readonly unsafe struct WeightGradientKernel<T>
    where T : unmanaged, IFloats<T>
{
    private const int TileRows = 10 * Product<T>.BlockRows, TilesInSlice = 12, MostSlices = 64;

    /// <summary>
    /// The output channels in a band: wide if there are enough slices to share among the workers, and otherwise narrow.
    /// </summary>
    private const int WideBand = 128, NarrowBand = 64, SlicesEnough = 4;

    private readonly ConvolveBackward op;
    private readonly Split tiles;
    private readonly int slices, bands, bandStride;

    // [bands, slices, taps * inputs + 1, bandStride]; the last row of each is the bias's.
    private readonly float* partials;

    // The transposed weights, present only if this kernel also computes the input's gradient.
    private readonly PackedWeights<T>? transposed;

    private WeightGradientKernel(in ConvolveBackward op, Weights? mirrored, Scratch shared)
    {
        this.op = op;
        tiles = new Split(op.Input.Batch, op.Input.Time, TileRows);
        slices = Math.Clamp(tiles.Tasks / TilesInSlice, 1, MostSlices);
        bandStride = Math.Min(Product<T>.Padded(op.Matrix.Channels), slices >= SlicesEnough ? WideBand : NarrowBand);
        bands = (op.Matrix.Channels + bandStride - 1) / bandStride;
        if (op.WeightGradient is not null)
            partials = shared.Take((long)bands * slices * PartialRows * bandStride);
        bool isWholeInTile = op is { FirstTap: 0, InputSlope: 1 } && bands == 1 && slices >= SlicesEnough;
        if (mirrored is { Taps: 1 } dense && isWholeInTile)
            transposed = PackedWeights<T>.Of(dense, op.Input.Rows, Precision.Exact, shared);
    }

    private int PartialRows => op.Matrix.Batch * op.Matrix.Time + 1;

    private bool LeavesInputGradient => op.InputGradient is not null && transposed is null;

    private bool StoresDelta => LeavesInputGradient && (op.Activated is not null || op.Scale != 1);

    /// <returns>Delta, if the input's gradient is still to be found from it.</returns>
    public static Tensor? Accumulate(Workers workers, in ConvolveBackward op, Weights? mirrored, Scratch shared)
    {
        var kernel = new WeightGradientKernel<T>(op, mirrored, shared);
        if (op.WeightGradient is not null || kernel.StoresDelta || kernel.transposed is not null)
            workers.For(new Split(kernel.slices, kernel.bands, 1), kernel, SumSlice);
        if (op.WeightGradient is not null)
            workers.For(new Split(kernel.bands, kernel.PartialRows, TileRows / 2), kernel, AddSlices);
        return !kernel.LeavesInputGradient ? null : kernel.StoresDelta ? op.Delta : op.OutputGradient;
    }

    [MethodImpl(Jit.Optimize)]
    private static void SumSlice(in WeightGradientKernel<T> job, RowRange task, Scratch scratch)
    {
        (int slice, int band) = (task.Sequence, task.Start);
        int columns = job.ColumnsOf(band), inputs = Product<T>.Padded(job.op.Input.Channels);
        var delta = new Strided(scratch.Take(TileRows * job.bandStride), job.bandStride);
        var products = new Strided(scratch.Take(TileRows * inputs), inputs);
        float* zeros = scratch.TakeZeros(Math.Max(job.op.Matrix.Channels, inputs));
        float* discard = scratch.Take(job.op.Matrix.Channels), rectified = scratch.Take(TileRows * inputs);
        Strided partial = job.Partial(band, slice);
        if (job.partials != null)
            new Span<float>(partial.Data, job.PartialRows * job.bandStride).Clear();

        long tiles = job.tiles.Tasks;
        Prefetcher upcoming = default;
        for (long tile = tiles * slice / job.slices; tile < tiles * (slice + 1) / job.slices; tile++)
        {
            RowRange range = job.tiles[(int)tile];
            job.FindDelta(range, band * job.bandStride, columns, delta, zeros, discard);
            if (job.bands == 1 && tile + 1 < tiles)
                job.Prefetch(job.tiles[(int)tile + 1], &upcoming);
            if (job.partials != null)
                job.Correlate(range, delta, Product<T>.Padded(columns), partial, rectified, &upcoming);
            if (job.transposed is { } weights)
            {
                var left = new Left(delta.Data, delta.Stride) { Upcoming = &upcoming };
                Product<T>.Multiply(range.Count, left, weights[0], weights.Bias, products);
                job.StoreInputGradient(range, products, zeros);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void AddSlices(in WeightGradientKernel<T> job, RowRange rows, Scratch scratch)
    {
        Weights gradient = job.op.WeightGradient.GetValueOrDefault();
        int band = rows.Sequence, columns = job.ColumnsOf(band), biasRow = job.PartialRows - 1;
        nint sliceStride = (nint)job.PartialRows * job.bandStride;
        for (int row = rows.Start; row < rows.End; row++)
        {
            float* target = row < biasRow ? gradient.Matrix.Row(0, row) : gradient.Bias.Start();
            if (target == null)
                continue;
            target += band * job.bandStride;
            float* partial = job.Partial(band, 0)[row];
            for (int c = 0; c < columns; c += T.Width)
            {
                T sum = T.Load(target + c, columns - c);
                for (int slice = 0; slice < job.slices; slice++)
                    sum += T.Load(partial + slice * sliceStride + c);
                sum.Store(target + c, columns - c);
            }
        }
    }

    /// <summary>Queues the rows that a tile uses. A training step's activations are too many to be in cache.</summary>
    private void Prefetch(RowRange range, Prefetcher* upcoming)
    {
        upcoming->Clear();
        upcoming->Add(op.Activated, range);
        upcoming->Add(op.OutputGradient, range);
        upcoming->Add(op.Input, range);
        upcoming->Add(transposed is null ? null : op.Addend, range);
        upcoming->Add(transposed is not null ? op.InputGradient : StoresDelta ? op.Delta : null, range);
    }

    private int ColumnsOf(int band) => Math.Min(op.Matrix.Channels - band * bandStride, bandStride);

    private Strided Partial(int band, int slice) =>
        new(partials + ((nint)band * slices + slice) * PartialRows * bandStride, bandStride);

    /// <summary>
    /// Computes delta for a tile. With no activation, u is read as 0, where the derivative of tanh is 1.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void FindDelta(RowRange range, int firstColumn, int columns, Strided delta, float* zeros, float* discard)
    {
        Strided gradients = new Strided(op.OutputGradient.Row(range), op.Matrix.Channels).From(0, firstColumn);
        Strided activations = op.Activated.RowsOr(range.Sequence, zeros).From(range.Start, firstColumn);
        Tensor? whole = StoresDelta ? op.Delta : null;
        Strided copies = whole.RowsOr(range.Sequence, discard).From(range.Start, firstColumn);
        T scale = op.Scale;
        for (int i = 0; i < range.Count; i++)
        {
            float* gradient = gradients[i], activated = activations[i], target = delta[i], copy = copies[i];
            for (int c = 0; c < columns; c += T.Width)
            {
                T u = T.Load(activated + c, columns - c);
                T d = T.Load(gradient + c, columns - c) * scale * T.MultiplyAdd(u, 0f - u, 1f);
                d.Store(target + c);
                d.Store(copy + c, columns - c);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void StoreInputGradient(RowRange range, Strided products, float* zeros)
    {
        int inputs = op.Input.Channels;
        float* target = op.InputGradient.Row(range.Sequence, range.Start);
        Strided addends = op.Addend.RowsOr(range.Sequence, zeros).From(range.Start);
        for (int i = 0; i < range.Count; i++, target += inputs)
        {
            for (int c = 0; c < inputs; c += T.Width)
                (T.Load(products[i] + c) + T.Load(addends[i] + c, inputs - c)).Store(target + c, inputs - c);
        }
    }

    /// <summary>Adds the transposed input times delta for each tap, wherever that tap is in the sequence.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Correlate(
        RowRange range, Strided delta, int columns, Strided partial, float* rectified, Prefetcher* upcoming)
    {
        int inputs = op.Input.Channels;
        for (int tap = 0; tap < op.Matrix.Batch; tap++)
        {
            int offset = op.FirstTap + tap * op.Dilation;
            int start = Math.Max(range.Start, -offset), end = Math.Min(range.End, op.Input.Time - offset);
            if (start >= end)
                continue;
            var rows = new SequenceRows(op.Input, range.Sequence, history: null, zeros: null);
            if (op.InputSlope != 1)
                rows.Rectify<T>(start + offset, end - start, op.InputSlope, rectified);
            var left =
                new Left(op.InputSlope != 1 ? rectified : rows[start + offset], 1, inputs) { Upcoming = upcoming };
            Right right = Product<T>.InPlace(delta.From(start - range.Start), end - start, columns);
            Product<T>.Multiply(inputs, left, right, partial.From(tap * inputs), partial.From(tap * inputs));
        }

        float* bias = partial[PartialRows - 1];
        for (int c = 0; c < columns; c += T.Width)
        {
            T even = T.Load(bias + c), odd = range.Count % 2 == 0 ? 0f : T.Load(delta[range.Count - 1] + c);
            for (int i = 1; i < range.Count; i += 2)
                (even, odd) = (even + T.Load(delta[i - 1] + c), odd + T.Load(delta[i] + c));
            (even + odd).Store(bias + c);
        }
    }
}
