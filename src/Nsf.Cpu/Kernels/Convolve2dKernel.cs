using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Takes the images a few at a time. The arithmetic is in <c>Images/</c>.</summary>
internal static class Convolve2dKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Images of about this many floats in all stay in the last-level cache, with their tiles.</summary>
    private const int CachedFloats = 1 << 20;

    public static bool HasWholeRows(in Convolve2d op) => (op.Input.Channels | op.Output.Channels) % T.Width == 0;

    public static bool HasWholeRows(in Convolve2dBackward op) => HasWholeRows(op.Forward);

    public static void Convolve2d(Workers workers, in Convolve2d op)
    {
        for (int first = 0, count = ImagesAtOnce(op); first < op.Input.Batch; first += count)
            ImageProduct<T>.SetOutput(workers, op.OnImages(first, count));
    }

    public static void Convolve2dBackward(Workers workers, in Convolve2dBackward whole)
    {
        for (int first = 0, count = ImagesAtOnce(whole.Forward); first < whole.OutputGradient.Batch; first += count)
        {
            Convolve2dBackward op = whole.OnImages(first, count);
            var delta = new ImageSource(op.OutputGradient, op.Forward.Width, op.Forward.Output, op.Forward.Slope);
            if (op.WeightGradient is { } weights)
                ImageWeightGradient<T>.Add(workers, op.Forward, delta, weights);
            if (op.InputGradient is { } input)
                ImageProduct<T>.SetInputGradient(workers, op.Forward, delta, new(input, op.Adds));
        }
    }

    /// <summary>Each turn reads all the weights, so it takes at least as many floats of images as those are.</summary>
    private static int ImagesAtOnce(in Convolve2d op)
    {
        long each = (op.Input.Length + op.Output.Length) / op.Input.Batch;
        return (int)Math.Max(Math.Max(CachedFloats, op.Weights.Matrix.Length) / each, 1);
    }
}
