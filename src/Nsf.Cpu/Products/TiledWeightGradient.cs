using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The weights' gradient of three taps by <see cref="CookToom"/>, in half the multiplications. Each task sums the
/// gradients of the six transformed weights over a slice of the tiles. The slices depend only on the shape, and are
/// added in order.
/// </summary>
internal readonly unsafe struct TiledWeightGradient<T>
    where T : unmanaged, IFloats<T>
{
    private const int Points = CookToom.FinitePoints, TilesAtOnce = 48, RangesInSlice = 6, MostSlices = 32;

    /// <summary>With more weights in a tap than this, the slices' sums would cost more than the tiles save.</summary>
    private const int MostWeights = 64 * 64;

    private readonly ConvolveBackward op;
    private readonly Tiling<T> tiling;
    private readonly Split ranges;
    private readonly int slices, outputs;

    // [slices, points x inputs + 1, outputs]; the last row of each is the bias's.
    private readonly Strided partials;

    private TiledWeightGradient(in ConvolveBackward op, Scratch shared)
    {
        (this.op, tiling, outputs) = (op, new Tiling<T>(op.Forward), op.Matrix.Channels);
        ranges = new Split(op.Input.Batch, tiling.Count, TilesAtOnce);
        slices = Math.Clamp(ranges.Tasks / RangesInSlice, 1, MostSlices);
        int length = (Points * tiling.Depth + 1) * outputs;
        partials = new Strided(shared.Take(slices * length), length);
    }

    public static bool Suits(in ConvolveBackward op) =>
        op is { WeightGradient: not null, Activated: null, Scale: 1, Matrix.Batch: 3 }
        && op.Matrix.Time * op.Matrix.Channels <= MostWeights
        && TiledProduct<T>.Suits(op.Forward with { IsTiled = true });

    public static void Accumulate(Workers workers, in ConvolveBackward op, Scratch shared)
    {
        var kernel = new TiledWeightGradient<T>(op, shared);
        workers.For(new Split(1, kernel.slices, 1), kernel, SumSlice);
        workers.For(new Split(1, op.Matrix.Time + 1, Product<T>.BlockRows), kernel, AddSlices);
    }

    [MethodImpl(Jit.Optimize)]
    private static void SumSlice(in TiledWeightGradient<T> job, RowRange task, Scratch scratch)
    {
        (int inputs, int outputs, int widest) =
            (job.tiling.Depth, job.outputs, Math.Max(job.tiling.Depth, job.outputs));
        nint stride = Tiling<T>.StrideFor(TilesAtOnce * widest);
        Strided factors = new(scratch.Take(2 * Points * stride), stride), deltas = factors.From(Points);
        float* zeros = scratch.TakeZeros(widest), spare = scratch.Take(CookToom.Points * widest);
        var sums = new Strided(job.partials[task.Start], outputs);
        new Span<float>(sums.Data, (int)job.partials.Stride).Clear();
        long all = job.ranges.Tasks;
        Prefetcher upcoming = default;
        for (long i = all * task.Start / job.slices; i < all * (task.Start + 1) / job.slices; i++)
        {
            RowRange range = job.ranges[(int)i];
            job.tiling.TransformInputs(
                new SequenceRows(job.op.Input, range.Sequence, null, zeros), range.Start, range.Count, factors, spare);
            var gradients = new SequenceRows(job.op.OutputGradient, range.Sequence, null, zeros);
            job.TransformGradients(gradients, range, deltas, sums[Points * inputs]);
            job.Prefetch(range, &upcoming);
            for (int point = 0; point < Points; point++)
            {
                var left = new Left(factors[point], 1, inputs) { Upcoming = &upcoming };
                Right right = Product<T>.InPlace(new Strided(deltas[point], outputs), range.Count, outputs);
                Strided sum = sums.From(point * inputs);
                Product<T>.Multiply(inputs, left, right, sum, sum);
            }
        }
    }

    /// <summary>A task's rows are input channels, and the one past the last is the bias.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void AddSlices(in TiledWeightGradient<T> job, RowRange rows, Scratch scratch)
    {
        (Weights gradient, int inputs, int outputs) =
            (job.op.WeightGradient.GetValueOrDefault(), job.tiling.Depth, job.outputs);
        float* sum = scratch.Take(outputs);
        for (int row = rows.Start; row < Math.Min(rows.End, inputs); row++)
        {
            for (int point = 0; point < Points; point++)
            {
                job.Total(point * inputs + row, sum);
                float[] shares = CookToom.ThreeTaps.Factors[point];
                for (int tap = 0; tap < gradient.Taps; tap++)
                    Blas.AddScaled<T>(gradient.Matrix.Row(tap, row), shares[tap], sum, outputs);
            }
        }
        if (rows.End > inputs && gradient.Bias is { } bias)
        {
            job.Total(Points * inputs, sum);
            Blas.AddScaled<T>(bias.Start(), 1f, sum, outputs);
        }
    }

    /// <summary>Queues a range's worth of rows, beyond all that this range's tiles and their spans reach.</summary>
    private void Prefetch(RowRange range, Prefetcher* upcoming)
    {
        int start = Math.Min(Convolve.TileRows * (range.End + tiling.Dilation), tiling.Time);
        var rows = new RowRange(range.Sequence, start, Math.Min(Convolve.TileRows * range.Count, tiling.Time - start));
        upcoming->Clear();
        upcoming->Add(op.Input, rows);
        upcoming->Add(op.OutputGradient, rows);
    }

    [MethodImpl(Jit.Optimize)]
    private void Total(int row, float* target)
    {
        for (nint c = 0; c < outputs; c += T.Width)
        {
            T sum = 0f;
            for (int slice = 0; slice < slices; slice++)
                sum += T.Load(partials[slice] + row * outputs + c);
            sum.Store(target + c);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void TransformGradients(in SequenceRows rows, RowRange range, Strided deltas, float* bias)
    {
        (TileCursor cursor, int d, nint columns, nint stride) =
            (tiling.At(range.Start), tiling.Dilation, outputs, deltas.Stride);
        float* target = deltas.Data;
        for (int i = 0; i < range.Count; i++, cursor.Skip(1))
        {
            int t = cursor.Time;
            float* r0 = rows[t], r1 = rows[t + d], r2 = rows[t + 2 * d], r3 = rows[t + 3 * d];
            for (nint c = 0; c < columns; c += T.Width, target += T.Width)
            {
                T y0 = *(T*)(r0 + c), y1 = *(T*)(r1 + c), y2 = *(T*)(r2 + c), y3 = *(T*)(r3 + c);
                *(T*)(bias + c) += y0 + y1 + (y2 + y3);
                CookToom.OutputGradients(y0, y1, y2, y3, target, stride);
            }
        }
    }
}
