using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The WaveNets' output distributions.</summary>
internal static unsafe class PredictionKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The cost of an exponential, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 4;

    public static void Likelihood(Workers workers, in Likelihood op)
    {
        Split split = Split.ByElement(op.Prediction.Parameters, Weight);
        CpuBuffer partials = workers.BeginShared().TakeBuffer(split.Tasks);
        workers.For(split, (op, split, partials), Likelihood);
        double total = 0;
        for (int task = 0; task < split.Tasks; task++)
            total += partials.Data[task];
        *op.Loss.Start() = (float)(op.Weight * total / op.Natural.Rows);
    }

    /// <summary>Draws from one row of parameters, as <see cref="Autoregress"/> defines it.</summary>
    /// <param name="prediction">One row of the distribution's parameters.</param>
    /// <param name="noise">The random number, or null to take the likeliest sample.</param>
    /// <param name="spare">Scratch space as long as the row.</param>
    [MethodImpl(Jit.Optimize)]
    public static (float Code, float Sample) Draw(in Prediction prediction, float? noise, float* spare)
    {
        float* row = prediction.Parameters.Start();
        int width = prediction.Parameters.Channels;
        if (prediction.Kind == OutputDistribution.Gaussian)
        {
            float deviation = MathF.Sqrt(MathF.Exp(2 * row[1]) + Prediction.LeastVariance);
            float sample = Math.Clamp(prediction.MeanScale * row[0] + (deviation * noise ?? 0), -1, 1);
            return (sample, sample);
        }
        int chosen = noise is float uniform
            ? Quantile(spare, width, (uniform + 1) / 2 * Exponentiate(row, width, Largest(row, width), spare))
            : new Span<float>(row, width).IndexOf(Largest(row, width));
        float code = 2f * chosen / (width - 1) - 1;
        return (code, MathF.CopySign((MathF.Pow(width, Math.Abs(code)) - 1) / (width - 1), code));
    }

    [MethodImpl(Jit.Optimize)]
    private static void Likelihood(
        in (Likelihood Op, Split Split, CpuBuffer Partials) job, RowRange rows, Scratch scratch)
    {
        ref readonly Likelihood op = ref job.Op;
        int width = op.Prediction.Parameters.Channels;
        float* spare = scratch.Take(width);
        float scale = op.Weight / op.Natural.Rows;
        double sum = 0;
        for (int t = rows.Start; t < rows.End; t++)
        {
            float* row = op.Prediction.Parameters.Row(rows.Sequence, t);
            float* gradient = op.Gradient is null ? spare : op.Gradient.Row(rows.Sequence, t);
            float sample = *op.Natural.Row(rows.Sequence, t);
            sum += op.Prediction.Kind == OutputDistribution.Gaussian
                ? ScoreGaussian(row, op.Prediction.MeanScale, sample, scale, gradient)
                : ScoreClass(row, width, sample, scale, gradient);
        }
        job.Partials.Data[job.Split.TaskOf(rows)] = (float)sum;
    }

    private static float ScoreGaussian(float* row, float meanScale, float sample, float scale, float* gradient)
    {
        float free = MathF.Exp(2 * row[1]), variance = free + Prediction.LeastVariance;
        float error = meanScale * row[0] - sample, standardSquare = error * error / variance;
        gradient[0] = scale * meanScale * error / variance;
        gradient[1] = scale * (1 - standardSquare) * free / variance;
        return (MathF.Log(MathF.Tau * variance) + standardSquare) / 2;
    }

    [MethodImpl(Jit.Optimize)]
    private static float ScoreClass(float* logits, int classes, float sample, float scale, float* gradient)
    {
        int natural = Math.Clamp((int)MathF.Round((sample + 1) / 2 * (classes - 1)), 0, classes - 1);
        float largest = Largest(logits, classes), total = Exponentiate(logits, classes, largest, gradient);
        T factor = scale / total;
        for (int k = 0; k < classes; k += T.Width)
            (T.Load(gradient + k, classes - k) * factor).Store(gradient + k, classes - k);
        gradient[natural] -= scale;
        return MathF.Log(total) + (largest - logits[natural]);
    }

    [MethodImpl(Jit.Optimize)]
    private static float Largest(float* values, int count)
    {
        T lanes = values[0];
        int k = 0;
        for (; k + T.Width <= count; k += T.Width)
            lanes = T.Clamp(T.Load(values + k), lanes, float.MaxValue);
        float largest = values[0];
        for (int lane = 0; lane < T.Width; lane++)
            largest = Math.Max(largest, ((float*)&lanes)[lane]);
        for (; k < count; k++)
            largest = Math.Max(largest, values[k]);
        return largest;
    }

    /// <summary>Sets each weight to <c>exp(logit - largest)</c>, and returns their sum.</summary>
    [MethodImpl(Jit.Optimize)]
    private static float Exponentiate(float* logits, int classes, float largest, float* weights)
    {
        T sum = 0f;
        for (int k = 0; k < classes; k += T.Width)
        {
            Functions.Exp(T.Load(logits + k, classes - k) - largest).Store(weights + k, classes - k);
            sum += T.Load(weights + k, classes - k);
        }
        return T.Sum(sum);
    }

    /// <summary>The first class at which the running sum of weights exceeds the share.</summary>
    [MethodImpl(Jit.Optimize)]
    private static int Quantile(float* weights, int classes, double share)
    {
        int k = 0;
        while (k < classes - 1 && (share -= weights[k]) >= 0)
            k++;
        return k;
    }
}
