using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The operations that multiply by a matrix.</summary>
internal static class ReferenceLayers
{
    public static void Convolve(Convolve op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            double[] u = Bias(op.Weights);
            for (int j = 0; j < op.Weights.Taps; j++)
            {
                int from = op.Halo.Before + t + op.FirstTap + j * op.Dilation;
                double[] row = op.Input.Including(op.Halo).RowOrPast(s, from, op.History).ToArray();
                AddProduct(u, Array.ConvertAll(row, x => x > 0 ? x : op.InputSlope * x), op.Weights.Matrix, j);
            }
            if (op.Activation == Activation.Tanh)
                u = Tanh(u);
            Keep(u, op.Activated, s, t);
            if (op.Residual is { } residual)
                Add(u, residual.Row(s, t));
            if (op.Condition is { } condition)
                Add(u, condition.FrameAt(s, t, op.Output));
            Keep(u, op.Output, s, t);
        }
    }

    /// <summary>Both convolutions run over the whole sequence, halo and all.</summary>
    public static void ResidualBlock(ResidualBlock op)
    {
        Tensor all = op.First.Input.Including(op.First.Halo);
        Tensor Fresh() => all with { Buffer = new ReferenceBuffer(all.Length), Offset = 0 };
        (Tensor middle, Tensor result) = (Fresh() with { Channels = op.MiddleChannels }, Fresh());
        Convolve(op.First with { Input = all, Halo = default, Output = middle });
        Convolve(op.Second with { Input = middle, Residual = all, Output = result });
        result.Slice(op.First.Halo.Before, op.First.Input.Time).Values().CopyTo(op.Second.Output.Values());
    }

    public static void GatedLayer(GatedLayer op)
    {
        Weights dilated = op.Weights.Dilated;
        int gates = dilated.Outputs / 2;
        foreach ((int s, int t) in op.Output.Places())
        {
            double[] v = Bias(dilated);
            for (int j = 0; j < dilated.Taps; j++)
            {
                int from = t - (dilated.Taps - 1 - j) * op.Dilation;
                AddProduct(v, op.Input.RowOrPast(s, from, op.History), dilated.Matrix, j);
            }
            v = Tanh(v);
            Keep(v, op.Kept?.Dilated, s, t);
            Add(v, op.Condition.FrameAt(s, t, op.Output));
            double[] g = [.. Enumerable.Range(0, gates).Select(c => Math.Tanh(v[c]) * Sigmoid(v[gates + c]))];
            Keep(g, op.Kept?.Gated, s, t);
            double[] p = Tanh(Dense(g, op.Weights.Residual));
            Keep(p, op.Kept?.Residual, s, t);
            Add(p, op.Input.Row(s, t));
            Keep(p, op.Output, s, t);
            double[] r = Tanh(Dense(p, op.Weights.Skip));
            Keep(r, op.Kept?.Skip, s, t);
            Span<double> sum = op.SkipSum.Row(s, t);
            for (int c = 0; c < sum.Length; c++)
                sum[c] = (op.StartsSum ? 0 : sum[c]) + op.SkipScale * r[c];
        }
    }

    public static void GatedStack(GatedStack op)
    {
        for (int k = 0; k < op.Layers.Length; k++)
        {
            GatedLayer layer = op.Layer(k, places: op.Layers.Length);
            GatedLayer(layer);
            for (int t = 0; t < op.Input.Time && layer.History is (Tensor ring, long position); t++)
                layer.Input.Row(0, t).CopyTo(ring.Row(0, (int)((position + t) % ring.Time)));
        }
    }

    public static void Lstm(Lstm op)
    {
        int units = op.Output.Channels;
        for (int s = 0; s < op.Output.Batch; s++)
        {
            double[] state = op.State is { } given ? given.Row(s, 0).ToArray() : new double[2 * units];
            for (int step = 0; step < op.Output.Time; step++)
            {
                int t = op.Reverse ? op.Output.Time - 1 - step : step;
                double[] gates = op.Input.Row(s, t).ToArray();
                AddProduct(gates, state.AsSpan(0, units), op.Recurrent, 0);
                for (int unit = 0; unit < units; unit++)
                    StepUnit(gates, state, op.Peepholes, unit);
                Keep(state[..units], op.Output, s, t);
                Keep([.. gates, .. state[units..]], op.Kept, s, t);
            }
            Keep(state, op.State, s, 0);
        }
    }

    /// <summary>Activates one unit's four gates in place, and advances its y and c.</summary>
    private static void StepUnit(double[] gates, double[] state, Tensor? peepholes, int unit)
    {
        int units = state.Length / 2;
        double Peephole(int which) => peepholes?.Row(0, which)[unit] ?? 0;
        double before = state[units + unit];
        double z = gates[unit] = Math.Tanh(gates[unit]);
        double i = gates[units + unit] = Sigmoid(gates[units + unit] + Peephole(0) * before);
        double f = gates[2 * units + unit] = Sigmoid(gates[2 * units + unit] + Peephole(1) * before);
        double c = state[units + unit] = i * z + f * before;
        double o = gates[3 * units + unit] = Sigmoid(gates[3 * units + unit] + Peephole(2) * c);
        state[unit] = o * Math.Tanh(c);
    }

    private static double Sigmoid(double x) => 1 / (1 + Math.Exp(-x));

    private static double[] Tanh(double[] row) => Array.ConvertAll(row, Math.Tanh);

    private static double[] Bias(Weights weights) =>
        weights.Bias is { } bias ? bias.Values().ToArray() : new double[weights.Outputs];

    private static double[] Dense(double[] row, Weights weights)
    {
        double[] sum = Bias(weights);
        AddProduct(sum, row, weights.Matrix, 0);
        return sum;
    }

    private static void AddProduct(double[] sum, ReadOnlySpan<double> row, Tensor matrix, int tap)
    {
        for (int i = 0; i < row.Length; i++)
            Add(sum, matrix.Row(tap, i), row[i]);
    }

    private static void Add(double[] sum, ReadOnlySpan<double> row, double scale = 1)
    {
        for (int c = 0; c < sum.Length; c++)
            sum[c] += scale * row[c];
    }

    private static void Keep(double[] row, Tensor? target, int sequence, int time)
    {
        if (target is { } given)
            row.CopyTo(given.Row(sequence, time));
    }
}
