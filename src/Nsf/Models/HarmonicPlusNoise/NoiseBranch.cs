using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The second half of a harmonic-plus-noise model: filtered noise, merged with the harmonic signal.</summary>
internal sealed class NoiseBranch(GraphBuilder graph, PaperSettings network, NetworkInputs inputs, FeatureShape shape)
{
    /// <summary>The taps of the authors' sinc filters, and the frames over which their cut-off is averaged.</summary>
    public const int SincLength = 31, CutoffFrames = 4;

    /// <summary>
    /// The sinc filters' cut-off, as a fraction of the Nyquist frequency, is the first of these, plus the second where
    /// speech is voiced, plus the third times the condition module's last channel.
    /// </summary>
    public const float UnvoicedCutoff = 0.3f, VoicedRise = 0.4f, LearntRange = 0.2f;

    private readonly ConditionModule upsampler = new(graph, network);

    public Value Build(Value harmonic, SourceSettings source, FilterModule filter, Condition condition)
    {
        NoiseBranchSettings settings = network.NoiseBranch;
        var draws = new Value("noise.draws", Rate.Sample, 1);
        graph.Add(new NoiseLayer(NoiseStreams.NoiseBranch, Distribution.Gaussian, draws));
        Value noise = graph.Sum("noise.source", new Slice(draws, 0, 1, (float)settings.Level));
        if (settings.Layers > 0)
            noise = filter.FilterNoise("noise", noise, settings.Layers, settings.Form);

        graph.BeginStage();
        (Value harmonicTaps, Value noiseTaps) = settings.Merge switch
        {
            Merge.Fixed => FixedMerge.Taps(graph, Voicing(), settings.VoicingLogits),
            Merge.Sinc => SincTaps(condition.Hidden),
            _ => new EnvelopeMerge(graph, settings, shape).Taps(source, inputs.Spectral, condition.Hidden),
        };
        bool blends = settings.Merge == Merge.Envelope;
        Value first = new("merge.harmonic", Rate.Sample, 1), merged = new("merge", Rate.Sample, 1);
        graph.Add(new VaryingFilterLayer(harmonic, harmonicTaps, first) { Interpolate = blends });
        return graph.Add(new VaryingFilterLayer(noise, noiseTaps, merged) { Interpolate = blends, Addend = first });
    }

    /// <summary>1 where speech is voiced and 0 elsewhere: for each frame or, if it is smoothed, each sample.</summary>
    private Value Voicing()
    {
        if (network.NoiseBranch.Voicing == MergeVoicing.Frames)
            return inputs.Voicing;
        Value f0 = graph.Concatenate("merge.f0", new Slice(inputs.Normalized, inputs.Normalized.Channels - 1, 1));
        Value smoothed = upsampler.Upsample(f0, shape.Hop), threshold = upsampler.Repeat(inputs.VoicingThreshold);
        return graph.Sum("merge.voicing", graph.Formula(smoothed).Above(threshold));
    }

    private (Value Low, Value High) SincTaps(Value hidden)
    {
        Value choice = graph.Concatenate("merge.choice", new Slice(hidden, hidden.Channels - 1, 1));
        Value voicing = Voicing();
        voicing = voicing.Rate == Rate.Frame ? upsampler.Repeat(voicing) : voicing;
        Value terms = graph.Concatenate("merge.terms", voicing, upsampler.Upsample(choice, shape.Hop));
        WeightSet weights = graph.FixedWeights("merge.rough", 2, [VoicedRise, LearntRange], [UnvoicedCutoff]);
        Value rough = graph.Multiply("merge.rough", terms, weights);
        Value cutoff = upsampler.Smooth("merge.cutoff", rough, CutoffFrames * shape.Hop);
        Value low = new("merge.low", Rate.Sample, SincLength), high = new("merge.high", Rate.Sample, SincLength);
        graph.Add(new SincTapsLayer(cutoff, low, high));
        return (low, high);
    }
}
