using Nsf.Engine;

namespace Nsf.Tests;

internal static class ReferencePredictions
{
    /// <summary>The loss alone: finite differences stand for its gradient.</summary>
    public static void Likelihood(Likelihood op) =>
        op.Loss.Values()[0] = op.Weight * op.Natural.Places().Average(place =>
    {
        double[] row = op.Prediction.Parameters.Row(place.Sequence, place.Time).ToArray();
        double sample = op.Natural.Row(place.Sequence, place.Time)[0];
        double mean = op.Prediction.MeanScale * row[0];
        if (op.Prediction.Kind == OutputDistribution.Gaussian)
            return (Math.Log(Math.Tau * Variance(row)) + Math.Pow(sample - mean, 2) / Variance(row)) / 2;
        return -Math.Log(Softmax(row)[Enumerable.Range(0, row.Length).MinBy(k => Math.Abs(CodeOf(k, row) - sample))]);
    });

    public static void Autoregress(Autoregress op)
    {
        static Tensor Row(int channels) => new(new ReferenceBuffer(channels), 0, 1, 1, channels);
        static void Dense(Tensor input, Weights weights, Tensor output, Activation activation = Activation.Tanh) =>
            ReferenceLayers.Convolve(new Convolve(input, weights, output) { Activation = activation });

        (Weights expand, Weights hidden, Weights head) = op.Weights;
        Tensor last = Row(expand.Outputs), sum = Row(hidden.Inputs), before = Row(head.Inputs),
            after = Row(head.Outputs);
        for (int t = 0; t < op.Samples.Time; t++)
        {
            Dense(op.Code, expand, op.InputOf(0, t));
            for (int k = 0; k < op.Layers.Length; k++)
                ReferenceLayers.GatedLayer(op.Layer(k, t, last, sum));
            Dense(sum, hidden, before);
            Dense(before, head, after, Activation.None);

            double[] row = after.Values().ToArray();
            double noise = op.Noise.Row(0, t)[0];
            bool oneBest = op.OneBest.FrameAt(0, t, op.Samples)[0] > 0,
                isGaussian = op.Kind == OutputDistribution.Gaussian;
            double code = op.Code.Values()[0] = isGaussian
                ? Math.Clamp(op.MeanScale * row[0] + (oneBest ? 0 : Math.Sqrt(Variance(row)) * noise), -1, 1)
                : CodeOf(oneBest ? Array.IndexOf(row, row.Max()) : Quantile(Softmax(row), (noise + 1) / 2), row);
            op.Samples.Row(0, t)[0] =
                isGaussian ? code : Math.Sign(code) * (Math.Pow(row.Length, Math.Abs(code)) - 1) / (row.Length - 1);
        }
    }

    private static int Quantile(double[] probabilities, double share)
    {
        int k = 0;
        for (double below = probabilities[0]; below <= share && k < probabilities.Length - 1;)
            below += probabilities[++k];
        return k;
    }

    public static double Variance(double[] row) => Math.Exp(2 * row[1]) + Prediction.LeastVariance;

    private static double CodeOf(int k, double[] logits) => 2.0 * k / (logits.Length - 1) - 1;

    public static double[] Softmax(double[] logits)
    {
        double total = logits.Sum(Math.Exp);
        return Array.ConvertAll(logits, logit => Math.Exp(logit) / total);
    }
}
