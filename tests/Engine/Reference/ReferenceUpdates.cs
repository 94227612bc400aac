using Nsf.Engine;

namespace Nsf.Tests;

internal static class ReferenceUpdates
{
    public static void SumOfSquares(SumOfSquares op) =>
        op.Output.Values()[0] = op.Input.Values().ToArray().Sum(x => x * x);

    public static void Sgd(Sgd op)
    {
        double[] g = Clipped(op.Update);
        for (int i = 0; i < g.Length; i++)
            op.Update.Parameters.Values()[i] -= op.Update.LearningRate * g[i];
    }

    public static void Adam(Adam op)
    {
        double[] g = Clipped(op.Update);
        Span<double> w = op.Update.Parameters.Values(), mean = op.Mean.Values(), variance = op.Variance.Values();
        double meanCorrection = 1 - Math.Pow(op.Beta1, op.Step), varianceCorrection = 1 - Math.Pow(op.Beta2, op.Step);
        for (int i = 0; i < g.Length; i++)
        {
            mean[i] = op.Beta1 * mean[i] + (1.0 - op.Beta1) * g[i];
            variance[i] = op.Beta2 * variance[i] + (1.0 - op.Beta2) * g[i] * g[i];
            double deviation = Math.Sqrt(variance[i] / varianceCorrection);
            w[i] -= op.Update.LearningRate * (mean[i] / meanCorrection) / (deviation + op.Epsilon);
        }
    }

    /// <summary>In Jordan's own form, with the factor on the left and no matrix transposed.</summary>
    public static void Muon(Muon op)
    {
        double[] g = Clipped(op.Update);
        foreach ((int offset, int rows, int columns) in g.Length > 0 ? op.Matrices : [])
        {
            Span<double> w = op.Update.Parameters.Values()[offset..], momentum = op.Momentum.Values()[offset..];
            double[] x = new double[rows * columns];
            for (int i = 0; i < x.Length; i++)
            {
                momentum[i] = op.Beta * momentum[i] + g[offset + i];
                x[i] = g[offset + i] + op.Beta * momentum[i];
            }
            double norm = Math.Sqrt(x.Sum(value => value * value)) + 1e-12;
            x = [.. x.Select(value => value / norm)];
            for (int iteration = 0; iteration < 5; iteration++)
            {
                double[] transposed = [.. x.Select((_, i) => x[i % rows * columns + i / rows])];
                double[] gram = Multiply(x, transposed, columns), cubic = Multiply(gram, x, rows);
                double[] quintic = Multiply(gram, cubic, rows);
                x = [.. x.Select((value, i) => 3.4445f * value - 4.775f * cubic[i] + 2.0315f * quintic[i])];
            }
            double size = 0.2 * Math.Sqrt(Math.Max(rows, columns));
            for (int i = 0; i < x.Length; i++)
                w[i] -= op.Update.LearningRate * (size * x[i] + op.WeightDecay * w[i]);
            op.Update.Gradients.Values().Slice(offset, x.Length).Clear();
        }
    }

    private static double[] Multiply(double[] left, double[] right, int depth)
    {
        int columns = right.Length / depth;
        double[] product = new double[left.Length / depth * columns];
        for (int i = 0; i < product.Length; i++)
        {
            for (int k = 0; k < depth; k++)
                product[i] += left[i / columns * depth + k] * right[k * columns + i % columns];
        }
        return product;
    }

    /// <summary>The gradients after clipping, or none at all if their norm is not finite.</summary>
    public static double[] Clipped(Update update)
    {
        double norm = Math.Sqrt(update.SquaredNorm.Values()[0]), scale = Math.Min(1, update.ClipNorm / norm);
        return double.IsFinite(norm) ? [.. update.Gradients.Values().ToArray().Select(g => g * scale)] : [];
    }
}
