using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class MagnitudeKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Magnitude(Workers workers, in Magnitude op) =>
        workers.For(Split.ByElement(op.Spectra), op, Measure);

    public static void MagnitudeBackward(Workers workers, in MagnitudeBackward op) =>
        workers.For(Split.ByElement(op.SpectraGradient), op, Propagate);

    [MethodImpl(Jit.Optimize)]
    private static void Measure(in Magnitude op, RowRange range, Scratch scratch)
    {
        int bins = op.Output.Channels;
        float* spectrum = op.Spectra.Row(range), output = op.Output.Row(range);
        for (int i = 0; i < range.Count; i++, spectrum += 2 * bins, output += bins)
        {
            for (int k = 0; k < bins; k += T.Width)
            {
                T real = T.Load(spectrum + k, bins - k), imaginary = T.Load(spectrum + bins + k, bins - k);
                T.Sqrt(T.MultiplyAdd(real, real, imaginary * imaginary)).Store(output + k, bins - k);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in MagnitudeBackward op, RowRange range, Scratch scratch)
    {
        int bins = op.OutputGradient.Channels;
        for (int t = range.Start; t < range.End; t++)
        {
            float* spectrum = op.Forward.Spectra.Row(range.Sequence, t);
            float* target = op.SpectraGradient.Row(range.Sequence, t);
            float* output = op.Forward.Output.Row(range.Sequence, t), given = op.OutputGradient.Row(range.Sequence, t);
            for (int k = 0; k < bins; k += T.Width)
            {
                T magnitude = T.Load(output + k, bins - k);
                T scale = T.IfLess(0f, magnitude, T.Load(given + k, bins - k) / magnitude, 0f);
                for (int part = k; part <= bins + k; part += bins)
                {
                    T.MultiplyAdd(T.Load(spectrum + part, bins - k), scale, T.Load(target + part, bins - k))
                        .Store(target + part, bins - k);
                }
            }
        }
    }
}
