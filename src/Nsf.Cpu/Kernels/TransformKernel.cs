using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A stage's affine transform. It is not vectorised: one exponential a sample is a thousandth of a stage's work.
/// </summary>
internal static unsafe class TransformKernel
{
    /// <summary>The cost of an exponential, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 16;

    public static void Transform(Workers workers, in Transform op) =>
        workers.For(Split.ByElement(op.Signal, Weight), op, Transform);

    public static void TransformBackward(Workers workers, in TransformBackward op) =>
        workers.For(Split.ByElement(op.Signal, Weight), op, TransformBackward);

    [MethodImpl(Jit.Optimize)]
    private static void Transform(in Transform op, RowRange range, Scratch scratch)
    {
        float* signal = op.Signal.Row(range), ab = op.Coefficients.Row(range), output = op.Output.Row(range);
        for (int t = 0; t < range.Count; t++)
            output[t] = signal[t] * MathF.Exp(ab[2 * t + 1]) + ab[2 * t];
    }

    [MethodImpl(Jit.Optimize)]
    private static void TransformBackward(in TransformBackward op, RowRange range, Scratch scratch)
    {
        float* signal = op.Signal.Row(range), ab = op.Coefficients.Row(range);
        float* gradient = op.OutputGradient.Row(range), abGradient = op.CoefficientsGradient.Row(range);
        float* signalGradient = op.SignalGradient.Row(range.Sequence, range.Start);
        for (int t = 0; t < range.Count; t++)
        {
            float scaled = gradient[t] * MathF.Exp(ab[2 * t + 1]);
            abGradient[2 * t] += gradient[t];
            abGradient[2 * t + 1] += scaled * signal[t];
            if (signalGradient != null)
                signalGradient[t] += scaled;
        }
    }
}
