using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// Adds layers that analyse and filter a signal in one STFT, with gains that are given for mel bands.
/// </summary>
internal sealed class SpectralFilters
{
    private readonly GraphBuilder graph;
    private readonly StftSettings frames;
    private readonly Parameter interpolation;
    private readonly Rate rate;

    private SpectralFilters(GraphBuilder graph, string name, MelBands bands, StftSettings frames, int subframes)
    {
        (this.graph, this.frames, rate) = (graph, frames, graph.RateOf(subframes));
        interpolation = graph.Constant($"{name}.interpolation", bands.Interpolation(frames.DftSize));
    }

    /// <summary>Filters in the STFT that the features were made with.</summary>
    public static SpectralFilters OfFrames(BandFormulas bands) =>
        new(bands.Graph, "frames", bands.Bands, bands.Frames, subframes: 1);

    /// <summary>
    /// Filters in a shorter STFT, which has several frames to each hop and Hann windows four shifts long.
    /// </summary>
    public static SpectralFilters OfSubframes(GraphBuilder graph, string name, MelBands bands, int hop, int subframes)
    {
        int shift = hop / subframes, length = 4 * shift;
        Parameter window = graph.Constant($"{name}.window", [.. Windows.PeriodicHann(length).Select(x => (float)x)]);
        var frames = new StftSettings(window, shift, RealFft.SizeFor(length), (shift - length) / 2);
        return new SpectralFilters(graph, name, bands, frames, subframes);
    }

    public Value Analyse(string name, Value signal) =>
        graph.Add(new StftLayer(signal, frames, new Value($"{name}.spectra", rate, 2 * frames.Bins)));

    public Value Filter(string name, Value spectra, Value gains, Value? phases = null, Value? addend = null)
    {
        var output = new Value($"{name}.filtered", rate, spectra.Channels);
        return graph.Add(new SpectralGainLayer(spectra, interpolation, gains, output)
        {
            Phases = phases,
            Addend = addend,
        });
    }

    public Value Synthesise(string name, Value spectra) =>
        graph.Add(new InverseStftLayer(spectra, frames, new Value($"{name}.signal", Rate.Sample, 1)));
}
