using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The second half of a harmonic-plus-noise model: filtered noise, merged with the harmonic signal.</summary>
internal sealed class NoiseBranch(GraphBuilder graph, NetworkSettings network, NetworkInputs inputs, FeatureShape shape)
{
    /// <summary>The authors' sinc filters, and the frames over which they smooth the cut-off.</summary>
    public const int SincLength = 31, CutoffFrames = 4;

    public Value Build(Value harmonic, FilterModule filter, Condition condition)
    {
        NoiseBranchSettings settings = network.NoiseBranch;
        var draws = new Value("noise.draws", Rate.Sample, 1);
        graph.Add(new NoiseLayer(NoiseStreams.NoiseBranch, Distribution.Gaussian, draws));
        Value noise = graph.Sum("noise.source", new Slice(draws, 0, 1, (float)settings.Level));
        if (settings.Layers > 0)
            noise = filter.Stage("noise", noise, settings.Layers);

        graph.BeginStage();
        (Value harmonicTaps, Value noiseTaps) = settings.Merge switch
        {
            Merge.Fixed => FixedMerge.Taps(graph, inputs.Voicing),
            Merge.Sinc => SincTaps(condition.Hidden),
            _ => new EnvelopeMerge(graph, network, shape).Taps(inputs.Spectral, condition.Hidden),
        };
        bool blends = settings.Merge == Merge.Envelope;
        Value first = new("merge.harmonic", Rate.Sample, 1), merged = new("merge", Rate.Sample, 1);
        graph.Add(new VaryingFilterLayer(harmonic, harmonicTaps, first) { Interpolate = blends });
        return graph.Add(new VaryingFilterLayer(noise, noiseTaps, merged) { Interpolate = blends, Addend = first });
    }

    /// <summary>The cut-off is 0.3 of Nyquist, 0.4 more if voiced, and a learnt 0.2 up or down at most.</summary>
    private (Value Low, Value High) SincTaps(Value hidden)
    {
        var upsampler = new ConditionModule(graph, network);
        Value choice = graph.Concatenate("merge.choice", new Slice(hidden, hidden.Channels - 1, 1));
        Value terms = graph.Concatenate(
            "merge.terms", upsampler.Repeat(inputs.Voicing), upsampler.Upsample(choice, shape.Hop));
        Value rough = graph.Multiply("merge.rough", terms, graph.FixedWeights("merge.rough", 2, [0.4f, 0.2f], [0.3f]));
        Value cutoff = upsampler.Smooth("merge.cutoff", rough, CutoffFrames * shape.Hop);
        Value low = new("merge.low", Rate.Sample, SincLength), high = new("merge.high", Rate.Sample, SincLength);
        graph.Add(new SincTapsLayer(cutoff, low, high));
        return (low, high);
    }
}
