using Nsf.Engine;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// Section 2.2's training criterion: STFTs of the generated and the natural speech, and their distances.
/// </summary>
/// <param name="network">The graph whose output is scored.</param>
/// <param name="sampleRate">Hz.</param>
/// <param name="samples">The length of a segment.</param>
internal sealed class Criterion(Graph network, int sampleRate, int samples)
{
    private readonly GraphBuilder graph = new(network);
    private readonly Dictionary<(int Length, int Shift, int DftSize, int First), StftSettings> framings = [];
    private readonly Dictionary<(Value, StftSettings), Value> spectra = [];

    /// <summary>The samples at each end that energy distances leave out, as the model cannot get them right.</summary>
    public int Trim { get; init; }

    /// <summary>The network followed by a layer for each term.</summary>
    public Graph Build(IReadOnlyList<LossSettings> losses)
    {
        foreach ((int term, LossSettings loss) in losses.Index())
            graph.Add(Term(term, loss));
        return graph.Build(network.Output);
    }

    /// <summary>A symmetric Hann window, as in the authors' code.</summary>
    private static float[] Hann(int length)
    {
        int span = Math.Max(length - 1, 1);
        return [.. Enumerable.Range(0, length).Select(m => (float)(0.5 - 0.5 * double.CosPi(2.0 * m / span)))];
    }

    private SpectralDistanceLayer Term(int term, LossSettings loss)
    {
        StftSettings frames = FramesOf(loss);
        return new SpectralDistanceLayer(
            term,
            SpectraOf(network.Output, frames),
            SpectraOf(Value.Natural, frames),
            loss.Repulsion > 0 ? SpectraOf(Value.SecondDraw, frames) : null,
            loss.MelBands > 0
                ? graph.Constant($"loss{term + 1}.bands", BandMatrix.Pack(MelMeans(loss), loss.MelBands))
                : null,
            new SpectralDistance
            {
                Distance = loss.Distance,
                CountsMirrors = loss is { MelBands: 0, IsEnergyDistance: false },
                Weight = (float)loss.Weight,
                Floor = (float)loss.Floor,
                Loudness = (float)loss.Loudness,
                Repulsion = (float)loss.Repulsion,
                OnsetFrames = (int)Math.Ceiling(loss.OnsetMs / 1000 * sampleRate / loss.FrameShift),
                IgnoredBins = loss.DftSize / 2 - (int)(HighestHz(loss) / sampleRate * loss.DftSize),
            });
    }

    private double HighestHz(LossSettings loss) => Math.Min(loss.HighestHz ?? sampleRate, sampleRate / 2.0);

    /// <summary>
    /// A mel filter bank in which each triangle averages its bins, so that the same floor suits bands and bins.
    /// </summary>
    private float[] MelMeans(LossSettings loss) => Array.ConvertAll(
        MelBank.Slaney(sampleRate, loss.DftSize, loss.MelBands, 0, HighestHz(loss)),
        weight => weight * sampleRate / loss.DftSize);

    private StftSettings FramesOf(LossSettings loss)
    {
        (int length, int shift, int size) = (loss.FrameLength, loss.FrameShift, loss.DftSize);
        int first = loss.IsEnergyDistance ? Math.Clamp((samples - length) / 2, 0, Trim) : 0;
        if (framings.TryGetValue((length, shift, size, first), out StftSettings? known))
            return known;
        Parameter window = graph.Constant($"loss.window{framings.Count + 1}", Hann(length));
        return framings[(length, shift, size, first)] = new(window, shift, size, first);
    }

    /// <summary>Terms with the same frames share their STFTs.</summary>
    private Value SpectraOf(Value signal, StftSettings frames)
    {
        if (spectra.TryGetValue((signal, frames), out Value? known))
            return known;
        int count = 1 + Math.Max(samples - 2 * frames.FirstSample - frames.Window.Length, 0) / frames.Shift;
        var output = new Value($"loss.spectra{spectra.Count + 1}", Rate.Utterance, 2 * frames.Bins, count);
        return spectra[(signal, frames)] = graph.Add(new StftLayer(signal, frames, output));
    }
}
