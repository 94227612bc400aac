using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class PolarKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Polar(Workers workers, in Polar op) => workers.For(Split.ByElement(op.Input), op, Polar);

    public static void PolarBackward(Workers workers, in PolarBackward op) =>
        workers.For(Split.ByElement(op.Output), op, PolarBackward);

    [MethodImpl(Jit.Optimize)]
    private static void Polar(in Polar op, RowRange range, Scratch scratch)
    {
        int bins = op.Input.Channels / 2;
        float* input = op.Input.Row(range), output = op.Output.Row(range);
        for (int t = 0; t < range.Count; t++, input += 2 * bins, output += 2 * bins)
        {
            for (int k = 0; k < bins; k += T.Width)
            {
                T amplitude = Functions.Exp(T.Load(input + k, bins - k));
                T cycles = T.Load(input + bins + k, bins - k) * (1 / MathF.Tau);
                (amplitude * Functions.CosOfCycles(cycles)).Store(output + k, bins - k);
                (amplitude * Functions.SinOfCycles(cycles)).Store(output + bins + k, bins - k);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void PolarBackward(in PolarBackward op, RowRange range, Scratch scratch)
    {
        int bins = op.Output.Channels / 2;
        float* output = op.Output.Row(range), gradient = op.OutputGradient.Row(range);
        float* target = op.InputGradient.Row(range);
        for (int t = 0; t < range.Count; t++, output += 2 * bins, gradient += 2 * bins, target += 2 * bins)
        {
            for (int k = 0; k < bins; k += T.Width)
            {
                int left = bins - k;
                T real = T.Load(output + k, left), imaginary = T.Load(output + bins + k, left);
                T byReal = T.Load(gradient + k, left), byImaginary = T.Load(gradient + bins + k, left);
                T byLogAmplitude = T.Load(target + k, left) + byReal * real + byImaginary * imaginary;
                byLogAmplitude.Store(target + k, left);
                T byPhase = T.Load(target + bins + k, left) + byImaginary * real - byReal * imaginary;
                byPhase.Store(target + bins + k, left);
            }
        }
    }
}
