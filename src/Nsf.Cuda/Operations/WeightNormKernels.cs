using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches weight_norm.cu.</summary>
internal sealed class WeightNormKernels(Launcher launcher)
{
    private static readonly KernelPair Normalising = new("weight_norm.cu", "weightNorm");

    public void WeightNorm(in WeightNorm op) =>
        Start(Normalising.Forward, op.Direction, op.Gains)
            .Run(op.Output, Launcher.RowsOf(op.Direction), op.Gains.Channels);

    public void WeightNormBackward(in WeightNormBackward op) =>
        Start(Normalising.Backward, op.Direction, op.Gains)
            .With(op.OutputGradient, op.DirectionGradient, op.GainsGradient)
            .Run(Launcher.RowsOf(op.Direction), op.Gains.Channels);

    private Launcher Start(Kernel kernel, Tensor direction, Tensor gains) =>
        launcher.Start(kernel, new Grid(Grid.Cover(gains.Channels, Kernel.Warp))).With(direction, gains);
}
