using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class LeakyReluKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void LeakyRelu(Workers workers, in LeakyRelu op) =>
        workers.For(Split.ByElement(op.Input), op, Rectify);

    public static void LeakyReluBackward(Workers workers, in LeakyReluBackward op) =>
        workers.For(Split.ByElement(op.Input), op, Propagate);

    [MethodImpl(Jit.Optimize)]
    private static void Rectify(in LeakyRelu op, RowRange range, Scratch scratch)
    {
        float* input = op.Input.Row(range), output = op.Output.Row(range);
        T slope = op.Slope;
        for (int i = 0, count = range.Count * op.Input.Channels; i < count; i += T.Width)
        {
            T x = T.Load(input + i, count - i);
            T.IfLess(0f, x, x, x * slope).Store(output + i, count - i);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in LeakyReluBackward op, RowRange range, Scratch scratch)
    {
        float* input = op.Input.Row(range), gradient = op.OutputGradient.Row(range);
        float* target = op.InputGradient.Row(range);
        (T slope, bool adds) = (op.Slope, op.Adds);
        for (int i = 0, count = range.Count * op.Input.Channels; i < count; i += T.Width)
        {
            T given = T.Load(gradient + i, count - i);
            T own = T.IfLess(0f, T.Load(input + i, count - i), given, given * slope);
            (adds ? own + T.Load(target + i, count - i) : own).Store(target + i, count - i);
        }
    }
}
