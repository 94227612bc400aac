using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// The cyclic-noise source (Wang and Yamagishi, 2020): a pulse train convolved with a decaying burst of noise, and
/// plain noise where speech is unvoiced.
/// </summary>
internal static class CyclicNoiseSource
{
    /// <summary>
    /// The lowest mean F0 whose whole burst fits in the buffer. Below it, the burst's tail is cut off.
    /// </summary>
    private const double LowestMeanHz = 40;

    /// <summary>Adds the layers of the burst, one for the whole utterance.</summary>
    public static Value Burst(GraphBuilder graph, SourceSettings settings, Value pitch, int sampleRate)
    {
        int length = (int)(NoiseBurst.Periods * sampleRate / LowestMeanHz);
        var draws = new Value("source.burst_draws", Rate.Utterance, length);
        graph.Add(new NoiseLayer(NoiseStreams.Burst, settings.Noise, draws));
        var shape = new BurstShape((float)settings.Amplitude, (float)settings.BurstDecay, sampleRate);
        return graph.Add(new NoiseBurstLayer(pitch, draws, shape, new Value("source.burst", Rate.Utterance, length)));
    }

    /// <summary>Adds the layers that put the burst at every pulse.</summary>
    public static Value Excitation(
        GraphBuilder graph, SourceSettings settings, PhaseValues phase, Value voicing, Value draws, Value burst)
    {
        // The authors' weights were trained with the noise between the pulses subtracted.
        var pulses = new Value("source.pulses", Rate.Sample, 1);
        graph.Add(new PeakPulseLayer(phase, draws, -(float)settings.VoicedNoise, pulses));

        // A filter of one tap is a gain: the noise level in unvoiced frames, and 0 in voiced ones.
        float level = (float)settings.UnvoicedNoise;
        Value gain = graph.Multiply("source.gain", voicing, graph.FixedWeights("source.gain", 1, [-level], [level]));
        Value unvoiced = graph.Add(new VaryingFilterLayer(draws, gain, new Value("source.unvoiced", Rate.Sample, 1)));
        var output = new Value("source", Rate.Sample, 1);
        return graph.Add(new VaryingFilterLayer(pulses, burst, output) { Addend = unvoiced });
    }
}
