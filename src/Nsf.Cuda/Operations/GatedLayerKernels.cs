using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches gated_layer.cu, gated_row.cu and gate.cu.</summary>
internal sealed class GatedLayerKernels(Launcher launcher, ConvolveKernels convolutions)
{
    // The paper's sizes, which exactly fill a tile.
    private const int MostChannels = Tiles.Columns, MostGates = Tiles.Group;

    private static readonly Kernel Full = Fused($"ALIGNED=1 CHANNELS={MostChannels} GATES={MostGates}");
    private static readonly Kernel Aligned = Fused("ALIGNED=1 CHANNELS=0 GATES=0");
    private static readonly Kernel Any = Fused("ALIGNED=0 CHANNELS=0 GATES=0");
    private static readonly Kernel Row = new("gated_row.cu", "gatedRow");
    private static readonly Kernel Gate = new("gate.cu", "gate"), Backward = new("gate.cu", "gateBackward");

    private readonly Scratch dilated = new(launcher.Queue), gated = new(launcher.Queue);

    public void GatedLayer(in GatedLayer op)
    {
        int channels = op.Input.Channels, gates = op.Weights.Residual.Inputs;
        if (channels > MostChannels || gates > MostGates)
            RunInSteps(op, gates);
        else if (op.Input.Rows == 1 && op.Kept is null)
            RunRow(op, gates);
        else if (gates % Tiles.Quad != 0 || !IsAligned(op))
            RunFused(Any, op, gates);
        else
            RunFused(channels == MostChannels && gates == MostGates ? Full : Aligned, op, gates);
    }

    public void GateBackward(in GateBackward op)
    {
        int gates = op.GatedGradient.Channels;
        launcher.Start(Backward, new Grid(op.Condition.Rows, Grid.Cover(gates, Kernel.Warp)))
            .With(op.Dilated, op.Condition, op.GatedGradient, op.DilatedGradient, op.ConditionGradient)
            .Run(gates, op.Dilated.Time / op.Condition.Time);
    }

    private void RunFused(Kernel kernel, in GatedLayer op, int gates)
    {
        (Weights first, Weights residual, Weights skip) = op.Weights;
        int rows = Launcher.RowsOf(op.Input);
        launcher.Start(kernel, new Grid(Grid.Cover(rows, Tiles.Rows)))
            .WithSequence(op.Input, op.History)
            .With(first.Matrix, first.Bias, residual.Matrix, residual.Bias, skip.Matrix, skip.Bias)
            .With(op.Condition, SumBefore(op), op.Output, op.SkipSum)
            .With(op.Kept?.Dilated, op.Kept?.Gated, op.Kept?.Residual, op.Kept?.Skip)
            .Run(rows, gates, skip.Outputs, first.Taps, op.Dilation, op.Input.Time / op.Condition.Time, op.SkipScale);
    }

    private void RunRow(in GatedLayer op, int gates)
    {
        (Weights first, Weights residual, Weights skip) = op.Weights;
        launcher.Start(Row, new Grid(1))
            .WithSequence(op.Input, op.History)
            .With(first.Matrix, first.Bias, residual.Matrix, residual.Bias, skip.Matrix, skip.Bias)
            .With(op.Condition, SumBefore(op), op.Output, op.SkipSum)
            .Run(gates, skip.Outputs, first.Taps, op.Dilation, op.SkipScale);
    }

    // A layer too wide for one tile has products large enough to keep the GPU busy one at a time.
    private void RunInSteps(in GatedLayer op, int gates)
    {
        Tensor u = op.Kept?.Dilated ?? dilated.Take(op.Input.Batch, op.Input.Time, 2 * gates);
        Tensor g = op.Kept?.Gated ?? gated.Take(op.Input.Batch, op.Input.Time, gates);
        convolutions.Convolve(WithTanh(op.Input, op.Weights.Dilated, u) with
        {
            Dilation = op.Dilation,
            FirstTap = -(op.Weights.Dilated.Taps - 1) * op.Dilation,
            History = op.History,
        });
        launcher.Start(Gate, g.Length).Run(u, op.Condition, g, Launcher.RowsOf(g), gates, g.Time / op.Condition.Time);
        convolutions.Convolve(
            WithTanh(g, op.Weights.Residual, op.Output) with { Residual = op.Input, Activated = op.Kept?.Residual });
        Convolve skip = WithTanh(op.Output, op.Weights.Skip, op.SkipSum);
        convolutions.Convolve(skip with { Residual = SumBefore(op), Activated = op.Kept?.Skip }, op.SkipScale);
    }

    private static Convolve WithTanh(Tensor input, Weights weights, Tensor output) =>
        new(input, weights, output) { Activation = Activation.Tanh };

    private static Tensor? SumBefore(in GatedLayer op) => op.StartsSum ? null : op.SkipSum;

    private static bool IsAligned(in GatedLayer op) =>
        Tiles.AreAligned(op.Input, op.History?.Ring, op.Condition, op.Output, op.SkipSum)
        && Tiles.AreAligned(op.Kept?.Dilated, op.Kept?.Gated, op.Kept?.Residual, op.Kept?.Skip)
        && Tiles.AreAligned(op.Weights.Dilated)
        && Tiles.AreAligned(op.Weights.Residual)
        && Tiles.AreAligned(op.Weights.Skip);

    private static Kernel Fused(string macros) =>
        new(new KernelModule("gated_layer.cu", macros), "gatedLayer", Tiles.Threads);
}
