using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class MeanErrorKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void MeanError(Workers workers, in MeanError op)
    {
        Split split = Split.Floats(op.Values);
        CpuBuffer partials = workers.BeginShared().TakeBuffer(split.Tasks);
        workers.For(split, (op, split, partials), Sum);
        *op.Loss.Start() = (float)(op.Share * Blas.Total(partials.Data, split.Tasks));
    }

    [MethodImpl(Jit.Optimize)]
    private static void Sum(in (MeanError Op, Split Split, CpuBuffer Partials) job, RowRange floats, Scratch scratch)
    {
        float* values = job.Op.Values.Start(), targets = job.Op.Targets.Tensor.Start();
        float* gradient = job.Op.Gradient.Start(), number = scratch.Take(T.Width);
        ((T)job.Op.Targets.Number).Store(number);
        bool isSquared = job.Op.IsSquared;
        T sum = 0f, scale = job.Op.Share * (isSquared ? 2 : 1);
        for (int i = floats.Start; i < floats.End; i += T.Width)
        {
            int left = floats.End - i;
            T error = T.Load(values + i, left) - T.Load(targets == null ? number : targets + i, left);
            T slope = isSquared ? error : T.IfLess(0f, error, 1f, T.IfLess(error, 0f, -1f, 0f));
            sum = T.MultiplyAdd(error, slope, sum);
            if (gradient != null)
                T.MultiplyAdd(slope, scale, T.Load(gradient + i, left)).Store(gradient + i, left);
        }
        job.Partials.Data[job.Split.TaskOf(floats)] = T.Sum(sum);
    }
}
