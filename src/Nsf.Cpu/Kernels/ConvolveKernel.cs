using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class ConvolveKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static bool HasWholeRows(in Convolve op) => (op.Weights.Inputs | op.Weights.Outputs) % T.Width == 0;

    public static bool HasWholeRows(in ConvolveBackward op) => (op.Matrix.Time | op.Matrix.Channels) % T.Width == 0;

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
        if (WeightGradientKernel<T>.Accumulate(workers, op, mirrored, shared) is not { } delta)
            return;

        var backwards = new Convolve(delta, mirrored.GetValueOrDefault(), op.InputGradient.GetValueOrDefault())
        {
            Dilation = op.Dilation,
            FirstTap = -(op.FirstTap + (op.Matrix.Batch - 1) * op.Dilation),
            Residual = op.Addend,
            TiledFrom = 0,
        };
        Convolve(workers, backwards);
    }

    private static (Convolve Op, DilatedProduct<T> Product) Prepare(in Convolve op, Scratch scratch) =>
        (op, new DilatedProduct<T>(op, scratch));

    private static void RunTile(in (Convolve Op, DilatedProduct<T> Product) job, RowRange range, Scratch scratch)
    {
        if (job.Product.SuitsInPlace)
            job.Product.ComputeInPlace(range, scratch);
        else
            Finish(job.Op, range.Sequence, job.Product.Compute(range, scratch), scratch);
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
