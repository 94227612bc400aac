namespace Nsf.Engine;

/// <summary>An <see cref="Autoregress"/>: the sample-rate layers of a WaveNet, fed with their own draws.</summary>
internal sealed record FeedbackLayer : Layer
{
    private readonly WeightSet expand, hidden, head;
    private readonly BlockChain chain;
    private readonly Sampling sampling;
    private readonly Value output, oneBest;

    private FeedbackLayer(List<Layer> loop, Sampling sampling)
    {
        ConvolutionLayer[] dense = [.. loop.OfType<ConvolutionLayer>()];
        (expand, hidden, head) = (dense[0].Weights, dense[1].Weights, dense[2].Weights);
        chain = new BlockChain([.. loop.OfType<GatedBlock>()], spareRows: 1);
        (this.sampling, output, oneBest) = (sampling, dense[2].Output.Derive("drawn", 1), sampling.OneBest.Outputs[0]);
    }

    public override Value[] Inputs => [.. chain.Conditions, sampling.Noise.Output, oneBest];

    public override Value[] Outputs => [output];

    public override Value State => chain.Rings;

    public override bool HasParameters => true;

    public override long MultiplyAdds =>
        chain.MultiplyAdds + expand.Matrix.Length + hidden.Matrix.Length + head.Matrix.Length;

    /// <summary>
    /// Turns a teacher-forced graph into one that feeds back its own samples, with the same parameters.
    /// </summary>
    /// <param name="teacherForced">The teacher-forced graph, whose output is each sample's distribution.</param>
    /// <param name="previous">That graph's input for the previous sample's code.</param>
    /// <param name="sampling">How to draw.</param>
    public static Graph Close(Graph teacherForced, Value previous, Sampling sampling)
    {
        HashSet<Value> dependent = [previous];
        List<Layer> loop = [], before = [];
        foreach (Layer layer in teacherForced.Layers)
        {
            bool isInLoop = layer.Inputs.Any(dependent.Contains);
            (isInLoop ? loop : before).Add(layer);
            dependent.UnionWith(isInLoop ? layer.Outputs : []);
        }
        var feedback = new FeedbackLayer(loop, sampling);
        Layer[] layers = [.. before, sampling.Noise, sampling.OneBest, feedback];
        return teacherForced with { Layers = layers, Output = feedback.output };
    }

    public override void Forward(Pass pass)
    {
        var weights = new WavenetWeights(pass[expand], pass[hidden], pass[head]);
        Tensor code = pass.State(State).GetValueOrDefault() with { Channels = 1 };
        pass.Backend.Run(new Autoregress(weights, chain.In(pass), sampling.Kind, code, pass[output])
        {
            Noise = pass[sampling.Noise.Output],
            OneBest = pass[oneBest],
            MeanScale = sampling.MeanScale,
            Position = pass.PositionOf(output),
        });
    }
}

/// <summary>How a WaveNet draws from its distributions.</summary>
/// <param name="Kind">What a distribution's parameters mean.</param>
/// <param name="MeanScale">As <see cref="Prediction.MeanScale"/>.</param>
/// <param name="Noise">The layer that gives a random number for each sample.</param>
/// <param name="OneBest">
/// The layer that marks, with a value above zero, the frames in which the likeliest sample is taken.
/// </param>
internal sealed record Sampling(OutputDistribution Kind, float MeanScale, NoiseLayer Noise, Layer OneBest);
