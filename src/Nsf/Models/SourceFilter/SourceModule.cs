using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The Philox stream of each use of random numbers. Changing one changes the sound of every seed.</summary>
internal static class NoiseStreams
{
    public const uint Source = 0, InitialPhase = 1, NoiseBranch = 2, Wavenet = 3, Burst = 4, Dither = 5;
}

/// <summary>Section 2.1.2: the excitation of equation 1, with its harmonics and their merge layer.</summary>
internal sealed class SourceModule(GraphBuilder graph, SourceSettings settings)
{
    private Value? burst;

    /// <summary>
    /// Adds the layers that need the whole utterance's F0, if there are any. Call it before adding any layer at the
    /// sample rate, or generation would have to hold that layer's output for the whole utterance.
    /// </summary>
    public void Prepare(NetworkInputs inputs, FeatureShape shape)
    {
        if (settings.Kind == SourceKind.CyclicNoise)
            burst ??= CyclicNoiseSource.Burst(graph, settings, inputs.Pitch, shape.SampleRate);
    }

    public Value Build(NetworkInputs inputs, FeatureShape shape) => settings.Kind switch
    {
        SourceKind.CyclicNoise => CyclicNoise(inputs, shape),
        SourceKind.Noise => graph.Sum("source", new Slice(Noise(1), 0, 1, (float)settings.UnvoicedNoise)),
        SourceKind.Pulse => graph.Add(
            new PulseLayer(Phase(inputs, shape), (float)settings.Amplitude, new Value("source", Rate.Sample, 1))),
        _ when settings.Merge => graph.Add(graph.Dense("source.merge", Sines(Phase(inputs, shape)), 1)),
        _ => Sines(Phase(inputs, shape)),
    };

    private Value CyclicNoise(NetworkInputs inputs, FeatureShape shape)
    {
        Prepare(inputs, shape);
        return CyclicNoiseSource.Excitation(graph, settings, Phase(inputs, shape), inputs.Voicing, Noise(1), burst!);
    }

    private PhaseValues Phase(NetworkInputs inputs, FeatureShape shape)
    {
        var starts = new Value("source.phase", Rate.Frame, 2);
        var phase = new PhaseValues(inputs.Pitch, starts, shape.Hop, shape.SampleRate);
        graph.Add(new PhaseLayer(phase, settings.RestartPhase));
        return phase;
    }

    private Value Sines(PhaseValues phase)
    {
        int sines = settings.Harmonics + 1;
        var levels = new SourceAmplitudes(
            (float)settings.Amplitude, (float)settings.VoicedNoise, (float)settings.UnvoicedNoise);
        var output = new Value("source", Rate.Sample, sines);
        return graph.Add(new SineLayer(phase, InitialPhases(sines), Noise(sines), levels, output)
        {
            FitsPhase = settings.BestPhase,
        });
    }

    /// <summary>Equation 1's initial phase of each sine, in cycles: uniform between -1/2 and 1/2, or 0.</summary>
    private Value InitialPhases(int sines)
    {
        var draws = new Value("source.phase_draws", Rate.Utterance, sines);
        graph.Add(new NoiseLayer(NoiseStreams.InitialPhase, Distribution.Uniform, draws));
        var fundamental = new Slice(draws, 0, 1, settings.InitialPhase == InitialPhase.Random ? 0.5f : 0);
        var harmonics = new Slice(draws, 1, sines - 1, settings.InitialPhase == InitialPhase.Zero ? 0 : 0.5f);
        return graph.Concatenate("source.initial_phase", sines > 1 ? [fundamental, harmonics] : [fundamental]);
    }

    private Value Noise(int channels)
    {
        var draws = new Value("source.draws", Rate.Sample, channels);
        return graph.Add(new NoiseLayer(NoiseStreams.Source, settings.Noise, draws));
    }
}
