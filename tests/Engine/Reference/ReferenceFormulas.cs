using Nsf.Engine;

namespace Nsf.Tests;

internal static class ReferenceFormulas
{
    public static void Pointwise(Pointwise op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            double At(Operand operand, int c) => operand.Number
                * (operand.Tensor is { } tensor ? RowOf(tensor, s, t)[operand.FirstChannel + c % operand.Channels] : 1);

            for (int c = 0; c < op.Output.Channels; c++)
            {
                double result = At(op.Start, c);
                foreach (PointwiseStep step in op.Steps)
                {
                    double operand = At(step.Operand, c);
                    (double a, double b) = step.IsSwapped ? (operand, result) : (result, operand);
                    result = step.Function switch
                    {
                        Function.Add => a + b,
                        Function.Subtract => a - b,
                        Function.Multiply => a * b,
                        Function.Divide => a / b,
                        Function.Min => Math.Min(a, b),
                        Function.Max => Math.Max(a, b),
                        Function.Greater => a > b ? 1 : 0,
                        Function.Else => a > 0 ? a : b,
                        Function.Exp => Math.Exp(a),
                        Function.Log => Math.Log(a),
                        _ => Math.Tanh(a),
                    };
                }
                op.Output.Row(s, t)[c] = result;
            }
        }
    }

    public static void Concatenate(Concatenate op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            IEnumerable<double> Read(Operand part) =>
                RowOf(part.Tensor.Value, s, t).Skip(part.FirstChannel).Take(part.Channels).Select(x => x * part.Number);

            double[] row = [.. Enumerable.Range(0, op.Count).SelectMany(i => Read(op[i]))];
            row.CopyTo(op.Output.Row(s, t)[op.FirstChannel..]);
        }
    }

    public static void Interpolate(Interpolate op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            double[] curve = RowOf(op.Curves, s, t);
            foreach ((int k, double given) in RowOf(op.Places, s, t).Index())
            {
                double place = Math.Clamp(double.IsNaN(given) ? 0 : given, 0, curve.Length - 1);
                op.Output.Row(s, t)[k] = double.Lerp(curve[(int)place], curve[(int)Math.Ceiling(place)], place % 1);
            }
        }
    }

    public static void Envelope(Envelope op)
    {
        int bands = op.Levels.Channels;
        double[] grid = op.Grid.Values().ToArray(), edges = grid[bands..];
        foreach ((int s, int t) in op.Output.Places())
        {
            (double[] levels, double half) = (RowOf(op.Levels, s, t), op.Widths.Row(s, t)[0] / 2);
            for (int band = 0; band < bands; band++)
            {
                double Inside(double edge) => Math.Clamp(edge - grid[band], -half, half);
                double[] overlaps = [.. edges.Zip(edges.Skip(1), (low, high) => Inside(high) - Inside(low))];
                double power = levels.Zip(overlaps, (level, overlap) => overlap * Math.Exp(2 * level)).Sum();
                op.Output.Row(s, t)[band] = Math.Log(power / overlaps.Sum()) / 2;
            }
        }
    }

    public static void Peak(Peak op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            double[] logits = RowOf(op.Logits, s, t);
            int best = Array.IndexOf(logits, logits.Max());
            var near =
                logits.Select(Math.Exp).Index().Where(k => Math.Abs(k.Index - best) <= Engine.Peak.Radius).ToList();
            double place = near.Sum(k => k.Index * k.Item) / near.Sum(k => k.Item);
            new[] { place, logits[best], Math.Log(logits.Sum(Math.Exp)) }.CopyTo(op.Output.Row(s, t));
        }
    }

    public static void FillGaps(FillGaps op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            int[] voiced = [.. Enumerable.Range(0, op.Input.Time).Where(i => op.Input.Row(s, i)[0] > 0)];
            int before = voiced.LastOrDefault(i => i <= t, voiced.FirstOrDefault());
            int after = voiced.FirstOrDefault(i => i >= t, voiced.LastOrDefault());
            (double first, double second) = (op.Input.Row(s, before)[0], op.Input.Row(s, after)[0]);
            op.Output.Row(s, t)[0] =
                after == before ? first : first * Math.Pow(second / first, (double)(t - before) / (after - before));
        }
    }

    private static double[] RowOf(Tensor tensor, int s, int t) =>
        (tensor.Rows > 1 ? tensor.Row(s, t) : tensor.Values()).ToArray();
}
