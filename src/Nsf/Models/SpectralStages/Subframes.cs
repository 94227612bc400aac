using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Adds layers that shape a signal within its frames, whose window is too long for an onset. The network gives each
/// cell gains at evenly spaced times round its frame's centre, and a shorter STFT applies them.
/// </summary>
internal sealed class Subframes
{
    private readonly GraphBuilder graph;
    private readonly SpectralFilters filters;
    private readonly int bands;

    // From the gains of a frame and its two neighbours to the subframes of its hop. Null where their times agree.
    private readonly WeightSet? interpolation;

    /// <param name="graph">Gets the layers.</param>
    /// <param name="bands">The convention's bands.</param>
    /// <param name="hop">Samples in a frame.</param>
    /// <param name="gains">The gains in a frame. The subframes are the nearest number that divides the hop.</param>
    /// <param name="lead">The hops by which the middle of a frame's gains comes before the middle of its hop.</param>
    public Subframes(GraphBuilder graph, MelBands bands, int hop, int gains, double lead)
    {
        (this.graph, this.bands) = (graph, bands.Count);
        int count = Enumerable.Range(1, hop).Where(n => hop % n == 0).MinBy(n => Math.Abs(Math.Log((double)n / gains)));
        filters = SpectralFilters.OfSubframes(graph, $"subframes{gains}", bands, hop, count);
        if (count == gains && lead == 0)
            return;

        float[] matrix = new float[3 * gains * count];
        for (int i = 0; i < matrix.Length; i++)
        {
            (int gain, int subframe) = Math.DivRem(i, count);
            double distance = (gain + 0.5) - (1 + lead + (subframe + 0.5) / count) * gains;
            matrix[i] = (float)Math.Max(1 - Math.Abs(distance), 0);
        }
        interpolation = graph.FixedWeights($"subframes{gains}.times", gains, matrix, taps: 3);
    }

    public Value Shape(string name, Value signal, Slice logGains)
    {
        Value gains = graph.Sum($"{name}.gain", logGains);
        if (interpolation is not null)
        {
            gains = graph.Add(
                GraphBuilder.Convolution($"{name}.timed_gain", gains, interpolation) with { Dilation = bands });
        }
        return filters.Synthesise(name, filters.Filter(name, filters.Analyse(name, signal), gains));
    }
}
