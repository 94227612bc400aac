using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Generates a WaveNet's samples by running the convolution and gated-layer kernels on one row at a time.
/// </summary>
internal static unsafe class AutoregressKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Autoregress(Workers workers, in Autoregress op)
    {
        Scratch shared = workers.BeginShared();
        Tensor Row(int channels) => new(shared.TakeBuffer(channels), 0, 1, 1, channels);

        (Weights expand, Weights hidden, Weights head) = op.Weights;
        Tensor last = Row(expand.Outputs), sum = Row(hidden.Inputs), hiddenRow = Row(hidden.Outputs);
        var prediction = new Prediction(Row(head.Outputs), op.Kind) { MeanScale = op.MeanScale };
        float* spare = shared.Take(head.Outputs);
        for (int t = 0, hop = op.Samples.Time / op.OneBest.Time; t < op.Samples.Time; t++)
        {
            Dense(workers, op.Code, expand, op.InputOf(0, t), Activation.Tanh);
            for (int k = 0; k < op.Layers.Length; k++)
                GatedLayerKernel<T>.GatedLayer(workers, op.Layer(k, t, last, sum));
            Dense(workers, sum, hidden, hiddenRow, Activation.Tanh);
            Dense(workers, hiddenRow, head, prediction.Parameters, Activation.None);
            float? noise = *op.OneBest.Row(0, t / hop) > 0 ? null : *op.Noise.Row(0, t);
            (*op.Code.Start(), *op.Samples.Row(0, t)) = PredictionKernel<T>.Draw(prediction, noise, spare);
        }
    }

    private static void Dense(Workers workers, Tensor input, Weights weights, Tensor output, Activation activation) =>
        ConvolveKernel<T>.Convolve(workers, new Convolve(input, weights, output) { Activation = activation });
}
