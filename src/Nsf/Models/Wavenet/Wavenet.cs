using System.Buffers;
using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>Section 3.2's WaveNets: dilated blocks on the samples so far, and a post-processing module.</summary>
internal sealed class Wavenet : ModelFamily
{
    /// <summary>
    /// Scales the last layer's initial weights, so that an untrained model predicts a broad distribution everywhere.
    /// </summary>
    private const float OutputGain = 0.1f;

    /// <summary>A new Gaussian's deviation is e^-3, or 0.05, which is about the level of speech.</summary>
    private const float StartingLogDeviation = -3;

    private readonly int parameterCount;
    private readonly float meanScale;
    private readonly FilterSettings filterSettings;
    private readonly Parameter outputBias;
    private readonly Value previous;

    public Wavenet(PaperSettings network, FeatureShape shape, NetworkInputs inputs)
    {
        GraphBuilder graph = inputs.Graph;
        Value condition = new ConditionModule(graph, network).Build(inputs, shape.Hop).Context;
        previous = inputs.Previous;
        WavenetSettings settings = network.Wavenet;
        (meanScale, filterSettings) = ((float)settings.MeanScale, network.Filter);
        (Kind, parameterCount) =
            settings.Output == WavenetOutput.MuLaw
                ? (OutputDistribution.MuLaw, 1 << settings.Bits)
                : (OutputDistribution.Gaussian, 2);

        Value skips = new FilterModule(graph, network.Filter, condition).Stack("wavenet", inputs.Previous);
        Value hidden = graph.Add(graph.Dense("wavenet.head0", skips, network.Filter.HeadChannels));
        WeightSet last = graph.Weights("wavenet.head1", 1, hidden.Channels, parameterCount, gain: OutputGain);
        outputBias = last.Bias!;
        TrainingGraph = graph.Build(graph.Multiply("wavenet.prediction", hidden, last));

        Distribution draws = Kind == OutputDistribution.MuLaw ? Distribution.Uniform : Distribution.Gaussian;
        var noise = new NoiseLayer(NoiseStreams.Wavenet, draws, new Value("wavenet.draws", Rate.Sample, 1));
        var marks = new Value("wavenet.one_best", Rate.Frame, 1);
        Layer oneBest = settings.OneBest
            ? new PointwiseLayer(Function.Greater, inputs.F0, inputs.VoicingThresholdHz, marks)
            : new FillLayer(0, marks);
        Graph = FeedbackLayer.Close(TrainingGraph, inputs.Previous, new Sampling(Kind, meanScale, noise, oneBest));
    }

    public OutputDistribution Kind { get; }

    /// <summary>Teacher forcing: from the natural samples before each one to its distribution, all at once.</summary>
    public override Graph TrainingGraph { get; }

    /// <summary>From the features to the waveform, a sample at a time.</summary>
    public override Graph Graph { get; }

    /// <summary>Each natural sample's negative log-likelihood, given the natural ones before it.</summary>
    public override Graph WithLosses(IReadOnlyList<LossSettings> losses, FeatureShape shape, int frames) =>
        TrainingGraph with
        {
            Layers =
            [
                .. TrainingGraph.Layers,
                new LikelihoodLayer(0, TrainingGraph.Output, Value.Natural, Kind) { MeanScale = meanScale },
            ],
        };

    public override void UploadTargets(Batch batch, TrainingPass pass)
    {
        float[] rented = ArrayPool<float>.Shared.Rent(batch.Natural.Length);
        Span<float> codes = rented.AsSpan(0, batch.Natural.Length);
        for (int i = 0; i < codes.Length; i++)
            codes[i] = Encode(batch.Natural[i]);
        pass.Backend.Upload(codes, pass[Value.Natural]);

        // Shift the codes to give each sample the one before it. The first of a segment gets 0, as in generation.
        codes[..^1].CopyTo(codes[1..]);
        for (int i = 0; i < codes.Length; i += pass[previous].Time)
            codes[i] = 0;
        pass.Backend.Upload(codes, pass[previous]);
        ArrayPool<float>.Shared.Return(rented);
    }

    /// <summary>A raw sample is as faint as an excitation, so WAC starts as a filter module does.</summary>
    public override float[] StartingWeights(ulong seed)
    {
        if (Kind == OutputDistribution.MuLaw)
            return base.StartingWeights(seed);
        float[] weights = GatedStart.Weights(Graph, filterSettings, seed);
        weights[outputBias.Offset + 1] = StartingLogDeviation;
        return weights;
    }

    /// <summary>A sample as the network reads and predicts it: itself, or its nearest mu-law class's code.</summary>
    public float Encode(float sample)
    {
        if (Kind == OutputDistribution.Gaussian)
            return sample;
        float mu = parameterCount - 1;
        float compressed = MathF.Log(1 + mu * Math.Min(Math.Abs(sample), 1)) / MathF.Log(1 + mu);
        return 2 * MathF.Round((MathF.CopySign(compressed, sample) + 1) / 2 * mu) / mu - 1;
    }
}
