using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// Launches convolve_2d.cu, which puts the taps down side by side as channels. Each line is then a sequence of a plain
/// <see cref="Convolve"/>.
/// </summary>
internal sealed class Convolve2dKernels(Launcher launcher, ConvolveKernels convolutions)
{
    /// <summary>Images are unfolded a few at a time, up to this many floats, which are plenty to fill a GPU.</summary>
    private const int MostUnfolded = 1 << 24;

    private static readonly KernelPair Unfolding = new("convolve_2d.cu", "unfoldLines");
    private static readonly Kernel Rectifying = new("convolve_2d.cu", "leakyRelu");

    private readonly Scratch unfolded = new(launcher.Queue), unfoldedGradient = new(launcher.Queue);
    private readonly Scratch deltas = new(launcher.Queue);

    public void Convolve2d(in Convolve2d whole)
    {
        for (int first = 0, count = ImagesAtOnce(whole); first < whole.Input.Batch; first += count)
        {
            Convolve2d op = whole.OnImages(first, count);
            convolutions.Convolve(new Convolve(Unfold(op), op.Weights, ByLine(op.Output, op.Width))
            {
                FirstTap = -(op.TapsAcross / 2),
                Precision = op.Precision,
            });
        }
        if (whole.Slope != 1)
            Rectify(whole, whole.Output, whole.Output);
    }

    public void Convolve2dBackward(in Convolve2dBackward whole)
    {
        for (int first = 0, count = ImagesAtOnce(whole.Forward); first < whole.OutputGradient.Batch; first += count)
            Propagate(whole.OnImages(first, count));
    }

    private static bool IsPlain(in Convolve2d op) => op is { TapsDown: 1, Stride: 1 };

    private static int ImagesAtOnce(in Convolve2d op) =>
        (int)Math.Max(MostUnfolded / ((long)op.Output.Time * Math.Max(op.Weights.Inputs, op.Weights.Outputs)), 1);

    private static Tensor ByLine(Tensor images, int width) =>
        images with { Batch = images.Batch * (images.Time / width), Time = width };

    private static Tensor TakeUnfolded(Scratch scratch, in Convolve2d op) =>
        scratch.Take(op.Input.Batch * op.OutputHeight, op.Width, op.Weights.Inputs);

    /// <summary>Multiplies by the rectifier's slope wherever the operation's output is not above 0.</summary>
    private void Rectify(in Convolve2d op, Tensor source, Tensor target) =>
        launcher.Start(Rectifying, source.Length).Run(op.Output, source, target, source.Length, op.Slope);

    private void Propagate(in Convolve2dBackward backward)
    {
        Convolve2d op = backward.Forward;
        Tensor delta = ByLine(backward.OutputGradient, op.Width);
        if (op.Slope != 1)
        {
            delta = deltas.Take(delta.Batch, delta.Time, delta.Channels);
            Rectify(op, backward.OutputGradient, delta);
        }
        Tensor? gradient = backward.InputGradient is not { } images ? null
            : IsPlain(op) ? ByLine(images, op.Width)
            : TakeUnfolded(unfoldedGradient, op);

        // Only the weights' gradient reads the input. Without it, any tensor of that shape will do.
        Tensor input = backward.WeightGradient is null && gradient is { } standIn ? standIn : Unfold(op);
        convolutions.ConvolveBackward(new ConvolveBackward(input, op.Weights.Matrix, delta, Delta: default)
        {
            FirstTap = -(op.TapsAcross / 2),
            Precision = op.Precision,
            WeightGradient = backward.WeightGradient,
            InputGradient = gradient,
            Addend = IsPlain(op) && backward.Adds ? gradient : null,
        });
        if (!IsPlain(op) && backward.InputGradient is { } target)
            Launch(Unfolding.Backward, op with { Input = target }, gradient!.Value, target.Length, backward.Adds);
    }

    private Tensor Unfold(in Convolve2d op)
    {
        if (IsPlain(op))
            return ByLine(op.Input, op.Width);
        Tensor lines = TakeUnfolded(unfolded, op);
        Launch(Unfolding.Forward, op, lines, lines.Length, adds: false);
        return lines;
    }

    private void Launch(Kernel kernel, in Convolve2d op, Tensor lines, long length, bool adds) =>
        launcher.Start(kernel, length)
            .With(op.Input, lines, length)
            .Run(op.Height, op.OutputHeight, op.Width, op.Input.Channels, op.TapsDown, op.Stride, adds);
}
