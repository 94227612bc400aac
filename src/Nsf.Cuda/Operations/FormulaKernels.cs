using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches pointwise.cu and curves.cu.</summary>
internal sealed class FormulaKernels(Launcher launcher)
{
    private const string Curves = "curves.cu";

    private static readonly KernelPair Functions = new("pointwise.cu", "pointwise");
    private static readonly Kernel Interpolation = new(Curves, "interpolate"), Envelopes = new(Curves, "envelope");
    private static readonly Kernel Peaks = new(Curves, "peak"), Gaps = new(Curves, "fillGaps");

    public void Pointwise(in Pointwise op) => Run(Functions.Forward, op, null, null);

    public void PointwiseBackward(in PointwiseBackward op) =>
        Run(Functions.Backward, op.Forward, op.OutputGradient, op.AGradient);

    public void Interpolate(in Interpolate op) => launcher.Start(Interpolation, op.Output.Length)
        .With(op.Curves, op.Places, op.Output, op.Output.Length, op.Output.Channels, op.Curves.Channels - 1)
        .Run(new Operand(op.Curves).RowStride, new Operand(op.Places).RowStride);

    public void Envelope(in Envelope op) => launcher.Start(Envelopes, op.Output.Length)
        .Run(op.Levels, op.Widths, op.Grid, op.Output, op.Output.Length, op.Output.Channels);

    public void Peak(in Peak op) => launcher.Start(Peaks, op.Logits.Rows)
        .Run(op.Logits, op.Output, Launcher.RowsOf(op.Logits), op.Logits.Channels, Engine.Peak.Radius);

    public void FillGaps(in FillGaps op) =>
        launcher.Start(Gaps, op.Input.Rows).Run(op.Input, op.Output, Launcher.RowsOf(op.Input), op.Input.Time);

    private void Run(Kernel kernel, in Pointwise op, Tensor? outputGradient, Tensor? aGradient) =>
        launcher.Start(kernel, op.Output.Length)
            .With(op.A.Tensor, (long)op.A.RowStride, op.A.ChannelStride, op.A.Number)
            .With(op.B.Tensor, (long)op.B.RowStride, op.B.ChannelStride, op.B.Number)
            .Run(op.Output, outputGradient, aGradient, op.Output.Length, op.Output.Channels, (int)op.Function);
}
