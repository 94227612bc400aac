using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class ConvolveKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static bool HasWholeRows(in Convolve op) => (op.Weights.Inputs | op.Weights.Outputs) % T.Width == 0;

    public static bool HasWholeRows(in ConvolveBackward op) => (op.Matrix.Time | op.Matrix.Channels) % T.Width == 0;

    public static bool HasWholeRows(in ResidualBlock op) => HasWholeRows(op.First);

    public static void ResidualBlock(Workers workers, in ResidualBlock op)
    {
        (int rows, int channels) = (op.MiddleRows, op.MiddleChannels);
        CpuBuffer middle = workers.BeginShared().TakeBuffer((long)rows * channels);
        (Convolve first, Convolve second) = op.Through(new Tensor(middle, 0, 1, rows, channels));
        Convolve(workers, first);
        Convolve(workers, second);
    }

    public static void Convolve(Workers workers, in Convolve op) =>
        workers.For(DilatedProduct<T>.SplitOf(op, workers.Count), op, Prepare, RunTile);

    /// <summary>The weights' gradient, then the input's: the convolution of delta with mirrored weights.</summary>
    public static void ConvolveBackward(Workers workers, in ConvolveBackward op)
    {
        Scratch shared = workers.BeginShared();
        Weights? mirrored = null;
        if (op.InputGradient is not null)
        {
            CpuBuffer buffer = shared.TakeBuffer(op.Matrix.Length);
            var matrix = new Tensor(buffer, 0, op.Matrix.Batch, op.Matrix.Channels, op.Matrix.Time);
            workers.For(Split.ByElement(matrix), (op.Matrix, matrix), Mirror);
            mirrored = new Weights(matrix);
        }
        bool isTiled = TiledWeightGradient<T>.Suits(op);
        if (isTiled)
            TiledWeightGradient<T>.Accumulate(workers, op, shared);
        ConvolveBackward rest = isTiled ? op with { WeightGradient = null } : op;
        if (WeightGradientKernel<T>.Accumulate(workers, rest, mirrored, shared) is not { } delta)
            return;

        var backwards = new Convolve(delta, mirrored.GetValueOrDefault(), op.InputGradient.GetValueOrDefault())
        {
            Dilation = op.Dilation,
            FirstTap = -(op.FirstTap + (op.Matrix.Batch - 1) * op.Dilation),
            Residual = op.Addend,
            Position = 0,
            IsTiled = true,
        };
        if (op.InputSlope == 1)
        {
            Convolve(workers, backwards);
            return;
        }
        workers.For(
            DilatedProduct<T>.SplitOf(backwards, workers.Count), (Backwards: backwards, Op: op),
            static (in job, scratch) => (job.Op, new DilatedProduct<T>(job.Backwards, scratch)), Unrectify);
    }

    /// <summary>Takes a range of the input's gradient back through the rectifier.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Unrectify(
        in (ConvolveBackward Op, DilatedProduct<T> Product) job, RowRange range, Scratch scratch)
    {
        Tile tile = job.Product.Compute(range, scratch);
        int channels = job.Op.Input.Channels;
        Strided addends = job.Op.Addend.RowsOr(range.Sequence, scratch.TakeZeros(channels));
        float* inputs = job.Op.Input.Row(range.Sequence, 0), targets = job.Op.InputGradient.Row(range.Sequence, 0);
        T slope = job.Op.InputSlope;
        for (int i = 0; i < tile.Count; i++)
        {
            nint t = tile.Times[i];
            float* sums = tile.Sums[i], input = inputs + t * channels, target = targets + t * channels;
            float* addend = addends[t];
            for (nint c = 0; c < channels; c += T.Width)
            {
                int left = channels - (int)c;
                T factor = T.IfLess(0f, T.Load(input + c, left), 1f, slope);
                T.MultiplyAdd(T.Load(sums + c), factor, T.Load(addend + c, left)).Store(target + c, left);
            }
        }
    }

    private static (Convolve Op, DilatedProduct<T> Product) Prepare(in Convolve op, Scratch scratch) =>
        (op, new DilatedProduct<T>(op, scratch));

    private static void RunTile(in (Convolve Op, DilatedProduct<T> Product) job, RowRange range, Scratch scratch)
    {
        if (job.Product.SuitsInPlace)
            job.Product.ComputeInPlace(range, scratch);
        else if (job.Op is { Activation: Activation.None, Residual: null, Condition: null, Activated: null })
            Compact(job.Op.Output, range.Sequence, job.Product.Compute(range, scratch));
        else
            Finish(job.Op, range.Sequence, job.Product.Compute(range, scratch), scratch);
    }

    /// <summary>Writes rows without their padding.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Compact(in Tensor output, int sequence, Tile tile)
    {
        int channels = output.Channels;
        var rows = new Strided(output.Row(sequence, 0), channels);
        if (channels == 1)
        {
            for (int i = 0; i < tile.Count; i++)
                rows.Data[tile.Times[i]] = *tile.Sums[i];
            return;
        }

        // Among short consecutive rows, a whole vector may spill into those that are yet to be written.
        int spilled = (T.Width - 1) / channels;
        int spilling = tile.IsConsecutive && channels < T.Width ? Math.Max(tile.Count - spilled, 0) : 0;
        float* whole = tile.Sums.Data, packed = rows[tile.Times[0]];
        for (int i = 0; i < spilling; i++, whole += T.Width, packed += channels)
            *(T*)packed = *(T*)whole;
        for (int i = spilling; i < tile.Count; i++)
        {
            float* sums = tile.Sums[i], target = rows[tile.Times[i]];
            for (int c = 0; c < channels; c += T.Width)
                T.Load(sums + c).Store(target + c, channels - c);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Finish(in Convolve op, int sequence, Tile tile, Scratch scratch)
    {
        int channels = op.Output.Channels, hop = op.Condition is { } frames ? op.Output.Time / frames.Time : 1;
        float* zeros = scratch.TakeZeros(channels);
        var outputs = new Strided(op.Output.Row(sequence, 0), channels);
        Strided kept = op.Activated.RowsOr(sequence, scratch.Take(channels));
        Strided residuals = op.Residual.RowsOr(sequence, zeros), conditions = op.Condition.RowsOr(sequence, zeros);
        bool tanh = op.Activation == Activation.Tanh;
        var activations = new Activations<T>();
        for (int i = 0; i < tile.Count; i++)
        {
            int t = tile.Times[i];
            float* sums = tile.Sums[i], activated = kept[t], output = outputs[t];
            float* residual = residuals[t], condition = conditions[hop == 1 ? t : t / hop];
            for (int c = 0; c < channels; c += T.Width)
            {
                T u = T.Load(sums + c);
                if (tanh)
                    u = activations.Tanh(u);
                u.Store(activated + c, channels - c);
                T total = u + T.Load(residual + c, channels - c) + T.Load(condition + c, channels - c);
                total.Store(output + c, channels - c);
            }
        }
    }

    /// <summary>Transposes each tap and reverses their order.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Mirror(in (Tensor Matrix, Tensor Mirrored) job, RowRange range, Scratch scratch)
    {
        const int Strip = 8;
        nint inputs = job.Matrix.Time, outputs = job.Matrix.Channels;
        float* source = job.Matrix.Row(job.Matrix.Batch - 1 - range.Sequence, 0) + range.Start;
        float* target = job.Mirrored.Row(range);
        for (nint first = 0; first < inputs; first += Strip)
        {
            nint end = Math.Min(first + Strip, inputs);
            for (nint output = 0; output < range.Count; output++)
            {
                for (nint input = first; input < end; input++)
                    target[output * inputs + input] = source[input * outputs + output];
            }
        }
    }
}
