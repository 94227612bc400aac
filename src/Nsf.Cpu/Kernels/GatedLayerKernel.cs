using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Takes each tile of rows through a whole <see cref="Engine.GatedLayer"/> while it is in the first-level cache.
/// </summary>
internal readonly unsafe struct GatedLayerKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The outputs of a stack's layers alternate between two buffers, which keeps them in the cache.</summary>
    private const int StackPlaces = 2;

    private readonly GatedLayer op;
    private readonly DilatedProduct<T> dilated;
    private readonly PackedWeights<T> residual, skip;
    private readonly float* zeros;

    private GatedLayerKernel(in GatedLayer op, Scratch scratch)
    {
        this.op = op;
        dilated = new DilatedProduct<T>(op.Dilated, scratch);
        residual = PackedWeights<T>.Of(op.Weights.Residual, op.Input.Rows, op.Precision, scratch);
        skip = PackedWeights<T>.Of(op.Weights.Skip, op.Input.Rows, op.Precision, scratch);
        zeros = scratch.TakeZeros(op.SkipSum.Channels);
    }

    public static bool HasWholeRows(in GatedLayer op) =>
        (op.Input.Channels | op.Weights.Residual.Inputs | op.SkipSum.Channels) % T.Width == 0;

    public static bool HasWholeRows(in GatedLayerBackward op) => HasWholeRows(op.Forward);

    public static bool HasWholeRows(in GatedStack op) => HasWholeRows(op.Layer(0, StackPlaces));

    public static void GatedLayer(Workers workers, in GatedLayer op)
    {
        Split tiles = DilatedProduct<T>.SplitOf(op.Dilated, workers.Count);
        workers.For<GatedLayer, GatedLayerKernel<T>>(tiles, op, static (in op, scratch) => new(op, scratch), RunTile);
    }

    public static void GatedStack(Workers workers, in GatedStack op)
    {
        for (int k = 0; k < op.Layers.Length; k++)
        {
            GatedLayer layer = op.Layer(k, StackPlaces);
            GatedLayer(workers, layer);
            if (layer.History?.CopiesFrom(layer.Input) is (Copy first, Copy second))
            {
                CopyKernel<T>.Copy(workers, first);
                CopyKernel<T>.Copy(workers, second);
            }
        }
    }

    public static void GatedLayerBackward(Workers workers, in GatedLayerBackward op)
    {
        if (!op.ConditionGradient.IsWritten)
            CopyKernel<T>.Fill(workers, op.ConditionGradient.Tensor, 0);
        ConvolveKernel<T>.ConvolveBackward(workers, op.SkipStep);
        ConvolveKernel<T>.ConvolveBackward(workers, op.ResidualStep);
        GateBackward gate = op.GateStep;
        workers.For(Split.ByElement(gate.Condition, gate.Dilated.Time / gate.Condition.Time), gate, GateBackward);
        ConvolveKernel<T>.ConvolveBackward(workers, op.DilatedStep);
    }

    [MethodImpl(Jit.Optimize)]
    private static void RunTile(in GatedLayerKernel<T> job, RowRange range, Scratch scratch)
    {
        Tile tile = job.dilated.Compute(range, scratch);
        if (tile.Count == 0)
            return;
        int gates = Product<T>.Padded(job.residual.Depth);
        var gated = new Strided(scratch.Take(tile.Count * gates), gates);
        var hidden = new Strided(scratch.Take(tile.Count * job.residual.Columns), job.residual.Columns);
        var skipped = new Strided(scratch.Take(tile.Count * job.skip.Columns), job.skip.Columns);

        // Activations that are not saved for a backward pass are written here, so that the loops need no branch.
        float* discard = scratch.Take(2 * gates + job.residual.Columns + job.skip.Columns);

        job.Gate(range.Sequence, tile, gated, discard);
        Multiply(tile.Count, gated, job.residual, hidden);
        job.AddResidual(range.Sequence, tile, hidden, discard);
        Multiply(tile.Count, hidden, job.skip, skipped);
        job.AddSkip(range.Sequence, tile, skipped, discard);
    }

    [MethodImpl(Jit.Inline)]
    private static void Multiply(int rows, Strided input, in PackedWeights<T> weights, Strided output) =>
        Product<T>.Multiply(rows, new Left(input.Data, input.Stride), weights[0], weights.Bias, output);

    [MethodImpl(Jit.Optimize)]
    private static void GateBackward(in GateBackward op, RowRange frames, Scratch scratch)
    {
        var activations = new Activations<T>();
        int gates = op.GatedGradient.Channels, hop = op.Dilated.Time / op.Condition.Time;
        for (int frame = frames.Start; frame < frames.End; frame++)
        {
            float* condition = op.Condition.Row(frames.Sequence, frame);
            float* conditionGradient = op.ConditionGradient.Row(frames.Sequence, frame);
            float* u = op.Dilated.Row(frames.Sequence, frame * hop);
            float* gradient = op.GatedGradient.Row(frames.Sequence, frame * hop);
            float* target = op.DilatedGradient.Row(frames.Sequence, frame * hop);
            for (int i = 0; i < hop; i++, u += 2 * gates, target += 2 * gates, gradient += gates)
            {
                for (int c = 0, g = gates; c < gates; c += T.Width, g += T.Width)
                {
                    int left = gates - c;
                    T filter = activations.Tanh(T.Load(u + c, left) + T.Load(condition + c, left));
                    T gate = activations.Sigmoid(T.Load(u + g, left) + T.Load(condition + g, left));
                    T passed = T.Load(gradient + c, left) * gate;
                    T byFilter = passed * (1f - filter * filter), byGate = passed * filter * (1f - gate);
                    byFilter.Store(target + c, left);
                    byGate.Store(target + g, left);
                    (T.Load(conditionGradient + c, left) + byFilter).Store(conditionGradient + c, left);
                    (T.Load(conditionGradient + g, left) + byGate).Store(conditionGradient + g, left);
                }
            }
        }
    }

    /// <summary>
    /// Computes u and then the gate's output g, in two passes: one chain of both activations is too long for the
    /// processor to overlap rows. The passes leave memory idle, so they prefetch the rows that later steps will write.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void Gate(int sequence, Tile tile, Strided gated, float* discard)
    {
        int gates = residual.Depth, hop = op.Input.Time / op.Condition.Time;
        var conditions = new Strided(op.Condition.Row(sequence, 0), 2 * gates);
        var outputs = new Strided(op.Output.Row(sequence, 0), op.Output.Channels);
        var totals = new Strided(op.SkipSum.Row(sequence, 0), op.SkipSum.Channels);
        Strided keptDilated = (op.Kept?.Dilated).RowsOr(sequence, discard);
        Strided keptGated = (op.Kept?.Gated).RowsOr(sequence, discard);
        var activations = new Activations<T>();
        for (int i = 0; i < tile.Count; i++)
        {
            float* sums = tile.Sums[i], condition = conditions[tile.Times[i] / hop], kept = keptDilated[tile.Times[i]];
            Blas.Prefetch(outputs[tile.Times[i]], (int)outputs.Stride);
            for (int c = 0; c < 2 * gates; c += T.Width)
            {
                T u = activations.Tanh(T.Load(sums + c));
                u.Store(kept + c, 2 * gates - c);
                (u + T.Load(condition + c, 2 * gates - c)).Store(sums + c);
            }
        }
        for (int i = 0; i < tile.Count; i++)
        {
            float* filter = tile.Sums[i], gate = filter + gates, target = gated[i], kept = keptGated[tile.Times[i]];
            Blas.Prefetch(totals[tile.Times[i]], (int)totals.Stride);
            for (int c = 0; c < gates; c += T.Width)
            {
                T g = activations.Tanh(T.Load(filter + c)) * activations.Sigmoid(T.Load(gate + c, gates - c));
                g.Store(target + c);
                g.Store(kept + c, gates - c);
            }
        }
    }

    /// <summary>
    /// Adds the input to the tanh of the residual projection, and stores this output both in the tile and in its
    /// tensor.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void AddResidual(int sequence, Tile tile, Strided hidden, float* discard)
    {
        int channels = op.Input.Channels;
        Strided inputs = new(op.Input.Row(sequence, 0), channels), outputs = new(op.Output.Row(sequence, 0), channels);
        Strided keptRows = (op.Kept?.Residual).RowsOr(sequence, discard);
        var activations = new Activations<T>();
        for (int i = 0; i < tile.Count; i++)
        {
            int t = tile.Times[i];
            float* sums = hidden[i], input = inputs[t], output = outputs[t], kept = keptRows[t];
            for (int c = 0; c < channels; c += T.Width)
            {
                T p = activations.Tanh(T.Load(sums + c)), h = p + T.Load(input + c, channels - c);
                p.Store(kept + c, channels - c);
                h.Store(sums + c);
                h.Store(output + c, channels - c);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void AddSkip(int sequence, Tile tile, Strided skipped, float* discard)
    {
        int channels = op.SkipSum.Channels;
        var totals = new Strided(op.SkipSum.Row(sequence, 0), channels);
        Strided keptRows = (op.Kept?.Skip).RowsOr(sequence, discard);
        Strided befores = op.StartsSum ? new Strided(zeros, 0) : totals;
        var activations = new Activations<T>();
        T scale = op.SkipScale;
        for (int i = 0; i < tile.Count; i++)
        {
            int t = tile.Times[i];
            float* sums = skipped[i], before = befores[t], total = totals[t], kept = keptRows[t];
            for (int c = 0; c < channels; c += T.Width)
            {
                T r = activations.Tanh(T.Load(sums + c));
                r.Store(kept + c, channels - c);
                T.MultiplyAdd(r, scale, T.Load(before + c, channels - c)).Store(total + c, channels - c);
            }
        }
    }
}
