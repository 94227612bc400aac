using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The optimisers, and the gradient norm that they clip by.</summary>
internal static unsafe class UpdateKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void SumOfSquares(Workers workers, in SumOfSquares op)
    {
        Split split = Split.Floats(op.Input);
        CpuBuffer partials = workers.BeginShared().TakeBuffer(split.Tasks);
        workers.For(split, (op.Input, split, partials), SumOfSquares);
        *op.Output.Start() = (float)Blas.Total(partials.Data, split.Tasks);
    }

    public static void Sgd(Workers workers, in Sgd op) => workers.For(ParametersToMove(op.Update), op.Update, Sgd);

    public static void Adam(Workers workers, in Adam op) => workers.For(ParametersToMove(op.Update), op, Adam);

    private static Split ParametersToMove(in Update update) =>
        float.IsFinite(*update.SquaredNorm.Start()) ? Split.Floats(update.Parameters) : new Split(0, 0, 1);

    internal static float ClipFactor(in Update update) =>
        Math.Min(1, update.ClipNorm / MathF.Sqrt(*update.SquaredNorm.Start()));

    [MethodImpl(Jit.Optimize)]
    private static void SumOfSquares(
        in (Tensor Input, Split Split, CpuBuffer Partials) job, RowRange floats, Scratch scratch)
    {
        float* input = job.Input.Start() + floats.Start;
        job.Partials.Data[job.Split.TaskOf(floats)] = Blas.Dot<T>(input, input, floats.Count);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Sgd(in Update update, RowRange floats, Scratch scratch) => Blas.AddScaled<T>(
        update.Parameters.Start() + floats.Start,
        -update.LearningRate * ClipFactor(update),
        update.Gradients.Start() + floats.Start,
        floats.Count);

    [MethodImpl(Jit.Optimize)]
    private static void Adam(in Adam op, RowRange floats, Scratch scratch)
    {
        float* weights = op.Update.Parameters.Start(), gradients = op.Update.Gradients.Start();
        float* means = op.Mean.Start(), variances = op.Variance.Start();
        T clip = ClipFactor(op.Update), rate = op.Update.LearningRate / op.MeanCorrection;
        T correction = 1 / op.VarianceCorrection, beta1 = op.Beta1, beta2 = op.Beta2;
        for (int i = floats.Start; i < floats.End; i += T.Width)
        {
            int left = floats.End - i;
            T g = T.Load(gradients + i, left) * clip;
            T mean = beta1 * T.Load(means + i, left) + (1f - beta1) * g;
            T variance = beta2 * T.Load(variances + i, left) + (1f - beta2) * g * g;
            mean.Store(means + i, left);
            variance.Store(variances + i, left);
            T step = rate * mean / (T.Sqrt(variance * correction) + op.Epsilon);
            (T.Load(weights + i, left) - step).Store(weights + i, left);
        }
    }
}
