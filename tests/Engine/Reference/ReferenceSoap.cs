using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The formulas of <see cref="Engine.Soap"/>, one for one.</summary>
internal static class ReferenceSoap
{
    public static void Soap(Soap op)
    {
        double[] gradients = ReferenceUpdates.Clipped(op.Update);
        foreach (SoapMatrix matrix in gradients.Length > 0 ? op.Matrices : [])
            Step(op, matrix, Of(matrix.Rows, matrix.Columns, (i, j) => gradients[matrix.OffsetOf(i) + j]));
    }

    private static void Step(Soap op, SoapMatrix matrix, double[][] g)
    {
        (int rows, int columns, int next) = (matrix.Rows, matrix.Columns, matrix.State);
        double rms = Math.Sqrt(g.SelectMany(row => row).Average(x => x * x));
        double[][] Load(int height, int width, double diagonal) => Of(
            height, width, (i, j) => op.Step > 1 ? op.State.Values()[next++] : i == j ? diagonal : 0);
        double[][] mean = Load(rows, columns, 0), variance = Load(rows, columns, 0);
        double[][] u = Load(rows, rows, 1), inputs = Load(rows, rows, rms);
        double[][] v = Load(columns, columns, 1), outputs = Load(columns, columns, rms);

        double[][] p = Times(Times(u, g), Transpose(v));
        double decay = Math.Min(0.99, op.Step / (op.Step + 1.0)), beta1 = op.Beta1, beta2 = op.Beta2;
        (inputs, outputs) = (Measure(inputs, p, outputs, decay), Measure(outputs, Transpose(p), inputs, decay));
        mean = Of(rows, columns, (i, j) => beta1 * mean[i][j] + (1 - beta1) * p[i][j]);
        variance = Of(rows, columns, (i, j) => beta2 * variance[i][j] + (1 - beta2) * p[i][j] * p[i][j]);
        double[][] n = Of(rows, columns, (i, j) =>
            (beta1 * mean[i][j] + (1 - beta1) * p[i][j]) / (1 - Math.Pow(beta1, op.Step))
            / (Math.Sqrt(variance[i][j] / (1 - Math.Pow(beta2, op.Step))) + 1e-10));
        Move(op, matrix, Times(Times(Transpose(u), n), v));

        if (op.Step < 10 || op.Step % 10 == 0)
        {
            double[][] left = Turn(ref u, ref inputs), right = Transpose(Turn(ref v, ref outputs));
            mean = Times(Times(left, mean), right);
            variance = Times(Times(Squares(left), variance), Squares(right));
        }
        double[] state = [.. new[] { mean, variance, u, inputs, v, outputs }.SelectMany(m => m).SelectMany(row => row)];
        state.CopyTo(op.State.Values()[matrix.State..]);
    }

    private static void Move(Soap op, SoapMatrix matrix, double[][] direction)
    {
        for (int i = 0; i < matrix.Rows; i++)
        {
            Span<double> w = op.Update.Parameters.Values()[matrix.OffsetOf(i)..];
            double decay = matrix.Decays && i < matrix.Weights.Rows ? op.WeightDecay : 0;
            for (int j = 0; j < matrix.Columns; j++)
                w[j] -= op.Update.LearningRate * (direction[i][j] + decay * w[j]);
            op.Update.Gradients.Values().Slice(matrix.OffsetOf(i), matrix.Columns).Clear();
        }
    }

    private static double[][] Measure(double[][] covariance, double[][] p, double[][] other, double decay)
    {
        double damping = Damping(other);
        return Of(p.Length, p.Length, (i, j) => decay * covariance[i][j]
            + (1 - decay) * other.Select((row, k) => p[i][k] * p[j][k] / (row[k] + damping)).Average());
    }

    private static double[][] Turn(ref double[][] basis, ref double[][] covariance)
    {
        double damping = Damping(covariance);
        double[][] old = covariance;
        double[][] next = Times(Of(old.Length, old.Length, (i, j) => old[i][j] + (i == j ? damping : 0)), basis);
        for (int i = 0; i < next.Length; i++)
        {
            foreach (double[] earlier in next[..i])
            {
                double overlap = Dot(next[i], earlier);
                next[i] = [.. next[i].Zip(earlier, (a, b) => a - overlap * b)];
            }
            double norm = Math.Sqrt(Dot(next[i], next[i]));
            next[i] = [.. next[i].Select(x => x / norm)];
        }
        double[][] turn = Times(next, Transpose(basis));
        (basis, covariance) = (next, Times(Times(turn, covariance), Transpose(turn)));
        return turn;
    }

    private static double Damping(double[][] covariance) => 1e-6 * covariance.Select((row, i) => row[i]).Max() + 1e-15;

    private static double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum();

    private static double[][] Times(double[][] a, double[][] b)
    {
        double[][] columns = Transpose(b);
        return Of(a.Length, columns.Length, (i, j) => Dot(a[i], columns[j]));
    }

    private static double[][] Transpose(double[][] a) => Of(a[0].Length, a.Length, (i, j) => a[j][i]);

    private static double[][] Squares(double[][] a) => Of(a.Length, a[0].Length, (i, j) => a[i][j] * a[i][j]);

    private static double[][] Of(int rows, int columns, Func<int, int, double> element) =>
        [.. Enumerable.Range(0, rows).Select(i => Enumerable.Range(0, columns).Select(j => element(i, j)).ToArray())];
}
