using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches prediction.cu and autoregress.cu.</summary>
internal sealed class PredictionKernels(Launcher launcher, SumKernels sums)
{
    private const string File = "prediction.cu";

    private static readonly Kernel ScoreMuLaw = new(File, "muLawLikelihood");
    private static readonly Kernel ScoreGaussian = new(File, "gaussianLikelihood");
    private static readonly Kernel Generate = new("autoregress.cu", "autoregress");

    private readonly Scratch losses = new(launcher.Queue), rows = new(launcher.Queue);
    private readonly StructArray layers = new(launcher.Queue);

    public void Likelihood(in Likelihood op)
    {
        (Tensor parameters, OutputDistribution kind) = op.Prediction;
        int blocks = (int)Grid.Cover(ThreadsFor(op.Prediction), Kernel.UsualThreads);
        Tensor parts = losses.Take(1, 1, blocks);
        launcher.Start(kind == OutputDistribution.MuLaw ? ScoreMuLaw : ScoreGaussian, new Grid(blocks))
            .With(parameters, op.Natural, op.Gradient, parts, Launcher.RowsOf(parameters), parameters.Channels)
            .Run(op.Prediction.MeanScale, op.Weight / parameters.Rows);
        sums.Total(parts, op.Loss, op.Weight / parameters.Rows);
    }

    public void Autoregress(in Autoregress op)
    {
        foreach ((GatedWeights weights, Tensor condition, int dilation, float scale, Tensor? ring) in op.Layers)
        {
            (Weights dilated, Weights residual, Weights skip) = weights;
            int length = ring.GetValueOrDefault().Time;
            layers.Add(dilated.Matrix, dilated.Bias, residual.Matrix, residual.Bias, skip.Matrix, skip.Bias);
            layers.Add(condition, ring, length, (int)(op.Position % length), dilation, scale);
        }
        (Weights dense, GatedWeights layer) = (op.Weights.Head, op.Layers[0].Weights);
        long cost =
            op.Layers.Length * (layer.Dilated.Matrix.Length + layer.Residual.Matrix.Length + layer.Skip.Matrix.Length);
        (Tensor table, int steps) = (layers.Upload(), launcher.StepsAtOnce(cost + dense.Matrix.Length));
        for (int first = 0; first < op.Samples.Time; first += steps)
            Autoregress(op, table, first, Math.Min(first + steps, op.Samples.Time));
    }

    /// <summary>One launch makes the samples from one up to another.</summary>
    private void Autoregress(in Autoregress op, Tensor table, int first, int end)
    {
        (Weights expand, Weights hidden, Weights head) = op.Weights;
        (int gates, int time) = (op.Layers[0].Weights.Residual.Inputs, op.Samples.Time);
        ReadOnlySpan<int> widths = [2 * gates, gates, expand.Outputs, hidden.Inputs, hidden.Outputs, head.Outputs];
        Tensor row = rows.Take(1, 1, 3 * gates + expand.Outputs + hidden.Inputs + hidden.Outputs + head.Outputs);
        launcher.Start(Generate, new Grid(1))
            .With(table, expand.Matrix, expand.Bias, hidden.Matrix, hidden.Bias, head.Matrix, head.Bias)
            .With(op.Noise, op.OneBest, op.Code, op.Samples);
        foreach (int width in widths)
        {
            launcher.With(row with { Channels = width });
            row = row with { Offset = row.Offset + width };
        }
        launcher.With(op.Layers.Length, first, end, time / op.Layers[0].Condition.Time, time / op.OneBest.Time)
            .With(op.Layers[0].Weights.Dilated.Taps, expand.Outputs, gates, hidden.Inputs, hidden.Outputs)
            .Run(head.Outputs, op.Kind == OutputDistribution.MuLaw, op.MeanScale);
    }

    private static long ThreadsFor(Prediction prediction) =>
        prediction.Parameters.Rows * (prediction.Kind == OutputDistribution.MuLaw ? Kernel.Warp : 1);
}
