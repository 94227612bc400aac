using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// The three signals that the spectral-stages model mixes: pulses at F0, white noise, and the same noise in bursts
/// that follow each pulse, as breath passes the open glottis.
/// </summary>
internal sealed record MixedSource(Value Pulses, Value Noise, Value Bursts)
{
    /// <summary>The RMS of the noise, where the pulses have 1: an untrained model's voice is mostly harmonic.</summary>
    private const float NoiseLevel = 0.2f;

    /// <summary>
    /// The bursts' envelope is the exponential of a sine at F0. These are the sine's amplitude, and the cycles from a
    /// pulse to its peak.
    /// </summary>
    private const float BurstDepth = 1.5f, BurstDelayCycles = 0.1f;

    public static MixedSource Build(GraphBuilder graph, PhaseValues phase)
    {
        // A random initial phase puts the pulses of two generated versions at different times, just as they differ from
        // a recording's.
        var initial = new Value("source.initial_phase", Rate.Utterance, 1);
        graph.Add(new NoiseLayer(NoiseStreams.InitialPhase, Distribution.Uniform, initial));
        Value pulses = graph.Add(
            new PulseLayer(phase, Amplitude: 1, new Value("source.pulses", Rate.Sample, 1)) { InitialPhase = initial });

        var draws = new Value("source.draws", Rate.Sample, 1);
        graph.Add(new NoiseLayer(NoiseStreams.Source, Distribution.Gaussian, draws));
        Value noise = graph.Sum("source.noise", new Slice(draws, 0, 1, NoiseLevel));

        // A sine peaks a quarter of a cycle after its phase is zero.
        Value burstPhase = graph.Formula(initial) + (0.25f - BurstDelayCycles);
        var levels = new SourceAmplitudes(BurstDepth, VoicedNoise: 0, UnvoicedNoise: 0);
        Value sine = graph.Add(
            new SineLayer(phase, burstPhase, draws, levels, new Value("source.sine", Rate.Sample, 1)));
        return new MixedSource(pulses, noise, graph.Formula(sine).Exp() * noise);
    }
}
