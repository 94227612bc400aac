using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class GreaterKernel
{
    public static void Greater(Workers workers, in Greater op) => workers.For(Split.ByElement(op.Input), op, Compare);

    [MethodImpl(Jit.Optimize)]
    private static void Compare(in Greater op, RowRange range, Scratch scratch)
    {
        float* input = op.Input.Row(range), threshold = op.Threshold.Row(range), output = op.Output.Row(range);
        for (int i = 0, count = range.Count * op.Input.Channels; i < count; i++)
            output[i] = input[i] > threshold[i] ? 1 : 0;
    }
}
