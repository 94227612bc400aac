using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The operations that discriminators are made of.</summary>
internal static class ReferenceDiscriminators
{
    public static void Convolve2d(Convolve2d op)
    {
        foreach ((int image, int pixel) in op.Output.Places())
        {
            Span<double> u = op.Output.Row(image, pixel);
            op.Weights.Bias.Value.Values().CopyTo(u);
            for (int i = 0; i < op.TapsDown; i++)
            {
                for (int j = 0; j < op.TapsAcross; j++)
                {
                    int y = op.Stride * (pixel / op.Width) + i - op.TapsDown / 2;
                    int x = pixel % op.Width + j - op.TapsAcross / 2;
                    if (y < 0 || y >= op.Height || x < 0 || x >= op.Width)
                        continue;
                    Span<double> input = op.Input.Row(image, y * op.Width + x);
                    for (int c = 0; c < input.Length; c++)
                    {
                        Span<double> weights = op.Weights.Matrix.Row(j, i * input.Length + c);
                        for (int output = 0; output < u.Length; output++)
                            u[output] += input[c] * weights[output];
                    }
                }
            }
            foreach (ref double value in u)
                value *= value > 0 ? 1 : op.Slope;
        }
    }

    public static void WeightNorm(WeightNorm op)
    {
        for (int c = 0; c < op.Gains.Channels; c++)
        {
            double length = Math.Sqrt(
                op.Direction.Places().Sum(at => Math.Pow(op.Direction.Row(at.Sequence, at.Time)[c], 2)));
            foreach ((int tap, int input) in op.Output.Places())
                op.Output.Row(tap, input)[c] = op.Gains.Values()[c] * op.Direction.Row(tap, input)[c] / length;
        }
    }

    public static void Magnitude(Magnitude op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> spectrum = op.Spectra.Row(s, t), output = op.Output.Row(s, t);
            for (int k = 0; k < output.Length; k++)
                output[k] = double.Hypot(spectrum[k], spectrum[output.Length + k]);
        }
    }

    public static void FoldSignal(FoldSignal op)
    {
        foreach ((int s, int place) in op.Output.Places())
        {
            int t = Math.Abs(place % op.Rows * op.Period + place / op.Rows - op.Before);
            op.Output.Row(s, place)[0] = op.Input.Row(s, op.Trim + Math.Min(t, 2 * (op.StretchLength - 1) - t))[0];
        }
    }

    public static void MeanError(MeanError op)
    {
        double[] targets = op.Targets.Tensor?.Values().ToArray();
        op.Loss.Values()[0] = op.Weight * op.Values.Values().ToArray()
            .Select((value, i) => Math.Abs(value - (targets?[i] ?? op.Targets.Number)))
            .Average(error => op.IsSquared ? error * error : error);
    }
}
