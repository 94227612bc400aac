using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches smooth.cu, sinc_taps.cu and varying_filter.cu.</summary>
internal sealed class FilterKernels(Launcher launcher)
{
    // The number of rows along which one thread slides a moving average. More would give a short sequence few threads.
    private const int RunLength = 16;

    private static readonly KernelPair Smoothing = new("smooth.cu", "smooth"), Sinc = new("sinc_taps.cu", "sincTaps");
    private static readonly Kernel Filter = new("varying_filter.cu", "varyingFilter");
    private static readonly Kernel BackwardInput = new("varying_filter.cu", "varyingFilterBackwardInput");
    private static readonly Kernel BackwardTaps = new("varying_filter.cu", "varyingFilterBackwardTaps");

    public void Smooth(in Smooth op) => Slide(Smoothing.Forward, op);

    public void SmoothBackward(in SmoothBackward op) =>
        Slide(Smoothing.Backward, op.Forward with { Input = op.OutputGradient, Output = op.InputGradient });

    public void SincTaps(in SincTaps op) =>
        launcher.Start(Sinc.Forward, op.Cutoff.Rows * Kernel.Warp)
            .Run(op.Cutoff, op.Low, op.High, Launcher.RowsOf(op.Cutoff), op.Low.Channels);

    public void SincTapsBackward(in SincTapsBackward op) =>
        launcher.Start(Sinc.Backward, op.Cutoff.Rows * Kernel.Warp)
            .With(op.Cutoff, op.LowGradient, op.HighGradient, op.CutoffGradient)
            .Run(Launcher.RowsOf(op.Cutoff), op.LowGradient.Channels);

    public void VaryingFilter(in VaryingFilter op)
    {
        var grid = new Grid(op.Input.Batch * Grid.Cover(op.Input.Time, Filter.Threads));
        WithFilter(launcher.Start(Filter, grid), op).Run(op.Addend, op.Output);
    }

    public void VaryingFilterBackward(in VaryingFilterBackward op)
    {
        Gather(BackwardInput, op, op.InputGradient);
        Gather(BackwardTaps, op, op.TapsGradient);
    }

    private void Slide(Kernel kernel, in Smooth op)
    {
        Tensor input = op.Input;
        long runs = input.Batch * Grid.Cover(input.Time, RunLength) * input.Channels;
        launcher.Start(kernel, runs)
            .With(input, op.Output, runs, input.Time, input.Channels, RunLength)
            .Run(op.Width, op.Back, op.HoldsFirst, op.HoldsLast, op.Halo.Before, op.Halo.After);
    }

    private void Gather(Kernel kernel, in VaryingFilterBackward op, Tensor? gradient)
    {
        if (gradient is { Length: var length })
            WithFilter(launcher.Start(kernel, length), op.Forward).Run(op.OutputGradient, gradient, length);
    }

    private static Launcher WithFilter(Launcher launch, in VaryingFilter op) =>
        launch.WithSequence(op.Input, op.History).With(op.Taps, op.Taps.Time, op.Taps.Channels, op.Hop, op.Interpolate);
}
