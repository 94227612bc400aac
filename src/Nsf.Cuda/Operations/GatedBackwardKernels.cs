using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches gated_layer_backward.cu, and for layers too wide for it, each step of the backward pass.</summary>
internal sealed class GatedBackwardKernels(
    Launcher launcher, ConvolveKernels convolutions, SumKernels sums, ElementKernels elements)
{
    private const int MostSkips = 128;

    // Each block writes its own partial gradients of two matrices, so it takes enough rows to make that cost small.
    private const int MostBlocks = 256, LeastRowsPerBlock = 256;

    private static readonly TileKernel Fused = new("gated_layer_backward.cu", "gatedLayerBackward");
    private static readonly Kernel Gate = new("gate.cu", "gateBackward");

    private readonly Scratch skipParts = new(launcher.Queue), residualParts = new(launcher.Queue);

    /// <summary>
    /// Whether a layer's backward pass uses the fused kernel. Of the forward pass's activations, that needs only u, the
    /// dilated convolution's output after its tanh.
    /// </summary>
    public static bool IsFused(in GatedWeights weights) =>
        GatedLayerKernels.FitsTile(weights) && weights.Skip.Outputs <= MostSkips;

    public void GatedLayerBackward(in GatedLayerBackward op)
    {
        if (IsFused(op.Forward.Weights))
            RunFused(op);
        else
            RunInSteps(op);
    }

    private static PartialSums PartsOf(Scratch room, int blocks, Weights target) =>
        new(room.Take(1, blocks, (int)target.Matrix.Length + target.Outputs), target, 1);

    private void RunFused(in GatedLayerBackward op)
    {
        GatedLayer layer = op.Forward;
        (_, Weights residual, Weights skip) = layer.Weights;
        (int rows, int hop) = (Launcher.RowsOf(layer.Input), layer.Input.Time / layer.Condition.Time);
        int rowsPerBlock = (int)Grid.Cover(Math.Max(Grid.Cover(rows, MostBlocks), LeastRowsPerBlock), hop) * hop;
        int blocks = (int)Grid.Cover(rows, rowsPerBlock);
        PartialSums skipSums = PartsOf(skipParts, blocks, op.WeightGradients.Skip);
        PartialSums residualSums = PartsOf(residualParts, blocks, op.WeightGradients.Residual);
        Tensor u = layer.Kept.GetValueOrDefault().Dilated, delta = op.Scratch.DilatedGradient;
        bool isAligned = Tiles.AreAligned(layer.Weights) && Tiles.AreAligned(layer.Input, layer.Output, layer.Condition)
            && Tiles.AreAligned(u, delta, op.SumGradient, op.OutputGradient.Tensor);
        launcher.Start(Fused.For(TileShape.Wide, isAligned, launcher.IsFast(layer.Precision)), new Grid(blocks))
            .WithSequence(layer.Output, history: null)
            .With(skip.Matrix, skip.Bias, residual.Matrix, layer.Input, u, layer.Condition, op.SumGradient)
            .With(op.OutputGradient.Before, op.ConditionGradient.Before)
            .With(op.OutputGradient.Tensor, op.ConditionGradient.Tensor, delta, skipSums.Rows, residualSums.Rows)
            .Run(rows, rowsPerBlock, residual.Inputs, skip.Outputs, hop, layer.SkipScale);

        // The kernel has taken the gradient back through the dilated convolution's tanh already.
        PartialSums dilatedSums =
            convolutions.RunBackward(op.DilatedStep with { Activated = null }).GetValueOrDefault();
        sums.SumParts(dilatedSums, skipSums, residualSums);
    }

    private void RunInSteps(in GatedLayerBackward op)
    {
        if (!op.ConditionGradient.IsWritten)
            elements.Fill(op.ConditionGradient.Tensor, 0);
        convolutions.ConvolveBackward(op.SkipStep);
        convolutions.ConvolveBackward(op.ResidualStep);
        GateBackward gate = op.GateStep;
        int gates = gate.GatedGradient.Channels;
        launcher.Start(Gate, new Grid(gate.Condition.Rows, Grid.Cover(gates, Kernel.Warp)))
            .With(gate.Dilated, gate.Condition, gate.GatedGradient, gate.DilatedGradient, gate.ConditionGradient)
            .Run(gates, gate.Dilated.Time / gate.Condition.Time);
        convolutions.ConvolveBackward(op.DilatedStep);
    }
}
