using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class LstmKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Lstm(Workers workers, in Lstm op)
    {
        var recurrent = PackedWeights<T>.Of(new Weights(op.Recurrent), 1, Precision.Exact, workers.BeginShared());
        workers.For(Split.Whole(op.Output), (op, recurrent), Lstm);
    }

    public static void LstmBackward(Workers workers, in LstmBackward op)
    {
        Tensor output = op.Forward.Output;
        int length = 3 * output.Channels;
        var peepholes = new Tensor(workers.BeginShared().TakeBuffer(output.Batch * length), 0, output.Batch, 1, length);
        workers.For(Split.Whole(output), (op, peepholes), LstmBackward);
        if (op.PeepholeGradient is { } total)
        {
            for (int i = 0; i < output.Batch * length; i++)
                total.Start()[i % length] += peepholes.Start()[i];
        }

        // The recurrence is a one-tap convolution of the output, a step behind.
        ConvolveKernel<T>.ConvolveBackward(workers, new(output, op.Forward.Recurrent, op.InputGradient, default)
        {
            FirstTap = op.Forward.Reverse ? 1 : -1,
            WeightGradient = new Weights(op.RecurrentGradient),
        });
    }

    [MethodImpl(Jit.Optimize)]
    private static void Lstm(in (Lstm Op, PackedWeights<T> Recurrent) job, RowRange range, Scratch scratch)
    {
        ref readonly Lstm op = ref job.Op;
        int units = op.Output.Channels, sequence = range.Sequence;
        float* y = op.State is null ? scratch.TakeZeros(2 * units) : op.State.Row(sequence, 0), cell = y + units;
        float* peepholes = op.Peepholes is null ? scratch.TakeZeros(3 * units) : op.Peepholes.Start();
        var sums = new Strided(scratch.TakeZeros(job.Recurrent.Columns), 0);
        float* spare = scratch.Take(5 * units);
        for (int step = 0; step < range.Count; step++)
        {
            int t = op.Reverse ? range.Count - 1 - step : step;
            new Span<float>(op.Input.Row(sequence, t), 4 * units).CopyTo(new Span<float>(sums.Data, 4 * units));
            Product<T>.Multiply(1, new Left(y, 0), job.Recurrent[0], sums, sums);
            float* kept = op.Kept is null ? spare : op.Kept.Row(sequence, t);
            for (int u = 0; u < units; u += T.Width)
                Activate(sums.Data + u, peepholes + u, cell + u, y + u, kept + u, units, units - u);
            new Span<float>(y, units).CopyTo(new Span<float>(op.Output.Row(sequence, t), units));
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Activate(float* sums, float* peepholes, float* cell, float* y, float* kept, int units, int left)
    {
        var activations = new Activations<T>();
        T before = T.Load(cell, left), z = activations.Tanh(T.Load(sums, left));
        T i = activations.Sigmoid(T.Load(sums + units, left) + T.Load(peepholes, left) * before);
        T f = activations.Sigmoid(T.Load(sums + 2 * units, left) + T.Load(peepholes + units, left) * before);
        T c = i * z + f * before;
        T o = activations.Sigmoid(T.Load(sums + 3 * units, left) + T.Load(peepholes + 2 * units, left) * c);
        c.Store(cell, left);
        (o * activations.Tanh(c)).Store(y, left);
        z.Store(kept, left);
        i.Store(kept + units, left);
        f.Store(kept + 2 * units, left);
        o.Store(kept + 3 * units, left);
        c.Store(kept + 4 * units, left);
    }

    [MethodImpl(Jit.Optimize)]
    private static void LstmBackward(in (LstmBackward Op, Tensor Peepholes) job, RowRange range, Scratch scratch)
    {
        Lstm forward = job.Op.Forward;
        int units = forward.Output.Channels, sequence = range.Sequence, direction = forward.Reverse ? -1 : 1;
        float* zeros = scratch.TakeZeros(3 * units);
        float* peepholes = forward.Peepholes is null ? zeros : forward.Peepholes.Start();
        float* byOutput = scratch.TakeZeros(units), byCell = scratch.TakeZeros(units);
        float* byPeepholes = job.Peepholes.Row(range), recurrent = forward.Recurrent.Start();
        new Span<float>(byPeepholes, 3 * units).Clear();
        for (int step = range.Count - 1; step >= 0; step--)
        {
            int t = forward.Reverse ? range.Count - 1 - step : step;
            float* kept = forward.Kept.Row(sequence, t), gradient = job.Op.OutputGradient.Row(sequence, t);
            float* cellBefore = step == 0 ? zeros : forward.Kept.Row(sequence, t - direction) + 4 * units;
            float* byGates = job.Op.InputGradient.Row(sequence, t);
            for (int u = 0; u < units; u++)
            {
                float z = kept[u], i = kept[units + u], f = kept[2 * units + u], o = kept[3 * units + u];
                float c = kept[4 * units + u], tanhCell = MathF.Tanh(c), dy = gradient[u] + byOutput[u];
                float dO = dy * tanhCell * o * (1 - o);
                float dC = byCell[u] + dy * o * (1 - tanhCell * tanhCell) + dO * peepholes[2 * units + u];
                float dI = dC * z * i * (1 - i), dF = dC * cellBefore[u] * f * (1 - f);
                byGates[u] = dC * i * (1 - z * z);
                (byGates[units + u], byGates[2 * units + u], byGates[3 * units + u]) = (dI, dF, dO);
                byCell[u] = dC * f + dI * peepholes[u] + dF * peepholes[units + u];
                byPeepholes[u] += dI * cellBefore[u];
                byPeepholes[units + u] += dF * cellBefore[u];
                byPeepholes[2 * units + u] += dO * c;
            }
            for (int u = 0; u < units; u++)
                byOutput[u] = Blas.Dot<T>(recurrent + u * 4 * units, byGates, 4 * units);
        }
    }
}
