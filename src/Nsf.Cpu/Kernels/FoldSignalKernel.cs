using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class FoldSignalKernel
{
    public static void FoldSignal(Workers workers, in FoldSignal op) =>
        workers.For(Split.Whole(op.Input), (op, false), Move);

    public static void FoldSignalBackward(Workers workers, in FoldSignalBackward op) =>
        workers.For(Split.Whole(op.Gradients.Input), (op.Gradients, true), Move);

    [MethodImpl(Jit.Optimize)]
    private static void Move(in (FoldSignal Op, bool IsBackward) job, RowRange range, Scratch scratch)
    {
        (int period, int rows, int last) = (job.Op.Period, job.Op.Rows, job.Op.StretchLength - 1);
        float* stretch = job.Op.Input.Row(range.Sequence, job.Op.Trim), folded = job.Op.Output.Row(range.Sequence, 0);
        for (int phase = 0; phase < period; phase++)
        {
            for (int row = 0, t = phase - job.Op.Before; row < rows; row++, t += period, folded++)
            {
                float* sample = stretch + (t < 0 ? -t : t > last ? 2 * last - t : t);
                if (job.IsBackward)
                    *sample += *folded;
                else
                    *folded = *sample;
            }
        }
    }
}
