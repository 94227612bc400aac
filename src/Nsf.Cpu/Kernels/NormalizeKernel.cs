using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Normalisation over time. Its sums are in double precision, since an utterance may have millions of rows.
/// </summary>
internal static unsafe class NormalizeKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Moments(Workers workers, in Moments op) => workers.For(Split.Whole(op.Input), op, Moments);

    public static void Normalize(Workers workers, in Normalize op) =>
        workers.For(Split.ByElement(op.Input), op, Normalize);

    public static void NormalizeBackward(Workers workers, in NormalizeBackward op)
    {
        Tensor input = op.Forward.Input;
        int channels = input.Channels;
        CpuBuffer shared = workers.BeginShared().TakeBuffer(input.Batch * 2 * channels);
        var sums = new Tensor(shared, 0, input.Batch, 1, 2 * channels);
        workers.For(Split.Whole(input), (op, sums), NormalizeBackward);
        for (int sequence = 0; sequence < input.Batch; sequence++)
        {
            for (int c = 0; c < channels; c++)
            {
                op.ShiftGradient.Start()[c] += sums.Row(sequence, 0)[c];
                op.GainGradient.Start()[c] += sums.Row(sequence, 0)[channels + c];
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Moments(in Moments op, RowRange range, Scratch scratch)
    {
        // Values are taken relative to the first row, so that a large mean does not swamp the variance.
        int channels = op.Input.Channels;
        float* first = op.Input.Row(range), row = first, output = op.Output.Row(range);
        double* sums = (double*)scratch.TakeZeros(4 * channels), squares = sums + channels;
        for (int t = 0; t < range.Count; t++, row += channels)
        {
            for (int c = 0; c < channels; c++)
            {
                double x = (double)row[c] - first[c];
                sums[c] += x;
                squares[c] += x * x;
            }
        }
        for (int c = 0; c < channels; c++)
        {
            double mean = sums[c] / range.Count, variance = squares[c] / range.Count - mean * mean;
            output[c] = (float)(first[c] + mean);
            output[channels + c] = (float)(1 / Math.Sqrt(variance + op.Epsilon));
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Normalize(in Normalize op, RowRange range, Scratch scratch)
    {
        var activations = new Activations<T>();
        int channels = op.Input.Channels;
        float* moments = op.Moments.Row(range.Sequence, 0);
        float* input = op.Input.Row(range), output = op.Output.Row(range);
        for (int c = 0; c < channels; c += T.Width)
        {
            int left = channels - c;
            T mean = T.Load(moments + c, left), shift = T.Load(op.Shift.Start() + c, left);
            T scale = T.Load(moments + channels + c, left) * T.Load(op.Gain.Start() + c, left);
            for (int i = c; i < range.Count * channels; i += channels)
                activations.Tanh(T.MultiplyAdd(T.Load(input + i, left) - mean, scale, shift)).Store(output + i, left);
        }
    }

    /// <summary>
    /// With d the gradient before the tanh and z the standardised input,
    /// <c>dx = gain / deviation * (d - mean(d) - z * mean(d * z))</c>.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private static void NormalizeBackward(in (NormalizeBackward Op, Tensor Sums) job, RowRange range, Scratch scratch)
    {
        Normalize forward = job.Op.Forward;
        int channels = forward.Input.Channels;
        float* mean = forward.Moments.Row(range), precision = mean + channels, gain = forward.Gain.Start();
        float* input = forward.Input.Row(range), output = forward.Output.Row(range);
        float* gradient = job.Op.OutputGradient.Row(range), target = job.Op.InputGradient.Row(range);
        double* sums = (double*)scratch.TakeZeros(4 * channels), products = sums + channels;
        for (nint t = 0, i = 0; t < range.Count; t++)
        {
            for (int c = 0; c < channels; c++, i++)
            {
                double d = gradient[i] * (1 - output[i] * output[i]);
                sums[c] += d;
                products[c] += d * ((input[i] - mean[c]) * precision[c]);
            }
        }
        double share = 1.0 / range.Count;
        for (nint t = 0, i = 0; t < range.Count; t++)
        {
            for (int c = 0; c < channels; c++, i++)
            {
                double d = gradient[i] * (1 - output[i] * output[i]), z = (input[i] - mean[c]) * precision[c];
                target[i] += (float)(gain[c] * precision[c] * (d - (sums[c] + z * products[c]) * share));
            }
        }
        for (int c = 0; c < 2 * channels; c++)
            job.Sums.Row(range)[c] = (float)sums[c];
    }
}
