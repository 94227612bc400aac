using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches leaky_relu.cu.</summary>
internal sealed class LeakyReluKernels(Launcher launcher)
{
    private static readonly KernelPair Rectifier = new("leaky_relu.cu", "leakyRelu");

    public void LeakyRelu(in LeakyRelu op) =>
        launcher.Start(Rectifier.Forward, op.Input.Length).Run(op.Input, op.Output, op.Input.Length, op.Slope);

    public void LeakyReluBackward(in LeakyReluBackward op) =>
        launcher.Start(Rectifier.Backward, op.Input.Length)
            .Run(op.Input, op.OutputGradient, op.InputGradient, op.Input.Length, op.Slope, op.Adds);
}
