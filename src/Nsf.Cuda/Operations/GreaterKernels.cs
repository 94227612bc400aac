using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches greater.cu.</summary>
internal sealed class GreaterKernels(Launcher launcher)
{
    private static readonly Kernel Comparison = new("greater.cu", "greater");

    public void Greater(in Greater op) =>
        launcher.Start(Comparison, op.Input.Length).Run(op.Input, op.Threshold, op.Output, op.Input.Length);
}
