using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches the kernels that give each element a thread of its own.</summary>
internal sealed class ElementKernels(Launcher launcher)
{
    private static readonly Kernel Filling = new("copy.cu", "fill"), Copying = new("copy.cu", "copy");
    private static readonly KernelPair Transforming = new("transform.cu", "transform");
    private static readonly KernelPair Upsampling = new("upsample.cu", "upsample");
    private static readonly KernelPair Exponential = new("polar.cu", "polar");
    private static readonly KernelPair Magnitudes = new("magnitude.cu", "magnitude");
    private static readonly KernelPair Folding = new("fold_signal.cu", "foldSignal");
    private static readonly Kernel AdamStep = new("update.cu", "adam"), SgdStep = new("update.cu", "sgd");

    public void Fill(Tensor target, float value) =>
        launcher.Start(Filling, target.Length).Run(target, target.Length, value);

    public void Copy(in Copy op)
    {
        long length = op.Source.Rows * op.Channels;
        launcher.Start(Copying, length)
            .With(op.Source, op.Target, length, op.Channels)
            .Run(op.Source.Channels, op.SourceChannel, op.Target.Channels, op.TargetChannel, op.Scale, op.TargetScale);
    }

    public void Transform(in Transform op) =>
        launcher.Start(Transforming.Forward, op.Signal.Length)
            .Run(op.Signal, op.Coefficients, op.Output, op.Signal.Length);

    public void TransformBackward(in TransformBackward op) =>
        launcher.Start(Transforming.Backward, op.Signal.Length)
            .With(op.Signal, op.Coefficients, op.OutputGradient)
            .Run(op.SignalGradient, op.CoefficientsGradient, op.Signal.Length);

    public void Upsample(in Upsample op) =>
        Resample(Upsampling.Forward, op.Input, op.Output, op.Output.Time / op.Input.Time);

    public void UpsampleBackward(in UpsampleBackward op) => Resample(
        Upsampling.Backward, op.OutputGradient, op.InputGradient, op.OutputGradient.Time / op.InputGradient.Time);

    public void Polar(in Polar op) =>
        launcher.Start(Exponential.Forward, op.Output.Length / 2)
            .Run(op.Input, op.Output, op.Output.Length / 2, op.Output.Channels / 2);

    public void PolarBackward(in PolarBackward op) =>
        launcher.Start(Exponential.Backward, op.Output.Length / 2)
            .Run(op.Output, op.OutputGradient, op.InputGradient, op.Output.Length / 2, op.Output.Channels / 2);

    public void Magnitude(in Magnitude op) =>
        launcher.Start(Magnitudes.Forward, op.Output.Length)
            .Run(op.Spectra, op.Output, op.Output.Length, op.Output.Channels);

    public void MagnitudeBackward(in MagnitudeBackward op) =>
        launcher.Start(Magnitudes.Backward, op.OutputGradient.Length)
            .With(op.Forward.Spectra, op.Forward.Output, op.OutputGradient, op.SpectraGradient)
            .Run(op.OutputGradient.Length, op.OutputGradient.Channels);

    public void FoldSignal(in FoldSignal op) => Fold(Folding.Forward, op, op.Output.Length);

    public void FoldSignalBackward(in FoldSignalBackward op) =>
        Fold(Folding.Backward, op.Gradients, (long)op.Gradients.Input.Batch * op.Gradients.StretchLength);

    public void Adam(in Adam op) =>
        StartUpdate(AdamStep, op.Update)
            .Run(op.Mean, op.Variance, op.Beta1, op.Beta2, op.Epsilon, op.MeanCorrection, op.VarianceCorrection);

    public void Sgd(in Sgd op) => StartUpdate(SgdStep, op.Update).Run();

    private void Resample(Kernel kernel, Tensor source, Tensor target, int hop) =>
        launcher.Start(kernel, target.Length).Run(source, target, target.Length, target.Channels, hop);

    private void Fold(Kernel kernel, in FoldSignal op, long count) =>
        launcher.Start(kernel, count)
            .Run(op.Input, op.Output, count, op.Input.Time, op.Trim, op.Before, op.Period, op.Rows);

    private Launcher StartUpdate(Kernel kernel, in Update op) =>
        launcher.Start(kernel, op.Parameters.Length).WithUpdate(op);
}
