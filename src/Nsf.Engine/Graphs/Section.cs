using System.Numerics;

namespace Nsf.Engine;

/// <summary>
/// Consecutive layers that can process an utterance together, a chunk at a time. A graph of one section that runs
/// forwards can stream. With more sections, the values that pass between them are held for the whole utterance.
/// </summary>
/// <remarks>
/// No row is computed twice. Each value runs ahead of the section's results by its lead, which is as far as later
/// layers look ahead in it. It keeps its history, the last rows that those layers have yet to read, for the next chunk.
/// </remarks>
internal sealed class Section
{
    private readonly List<Layer> layers = [];
    private readonly Dictionary<Value, long> leads = [], histories = [];

    private Section()
    {
    }

    public IReadOnlyList<Layer> Layers => layers;

    public Order Order { get; private set; }

    /// <summary>The frames by which the graph's inputs, and at most any other value, lead the results.</summary>
    public int LookAhead { get; private set; }

    /// <param name="graph">What to split.</param>
    /// <param name="alignment">As <see cref="Pass.ChunkAlignment"/>.</param>
    public static List<Section> Of(Graph graph, int alignment = 1)
    {
        List<Section> sections = [];
        foreach (Layer layer in graph.Layers)
        {
            if (sections.Count == 0 || !sections[^1].Admits(layer))
                sections.Add(new Section());
            sections[^1].layers.Add(layer);
            if (layer.Order != Order.Any)
                sections[^1].Order = layer.Order;
        }
        foreach (Section section in sections)
            section.Schedule(graph, alignment);
        return sections;
    }

    /// <summary>In rows of the value.</summary>
    public long LeadOf(Value value) => leads.GetValueOrDefault(value);

    /// <inheritdoc cref="LeadOf"/>
    public int HistoryOf(Value value) => (int)histories.GetValueOrDefault(value);

    private static bool HasHalo(Layer layer) => layer.Inputs.Any(input => layer.HaloOf(input) != default);

    /// <summary>A history serves only chunks that come first to last.</summary>
    private bool Admits(Layer layer) => (Order, layer.Order) switch
    {
        (Order.Whole, _) or (_, Order.Whole) or (Order.Forwards, Order.Backwards) => false,
        (Order.Backwards, _) => layer.Order != Order.Forwards && !HasHalo(layer),
        (_, Order.Backwards) => !layers.Exists(HasHalo),
        _ => true,
    };

    /// <summary>Runs every layer as late as its readers allow, which keeps the histories short.</summary>
    private void Schedule(Graph graph, int alignment)
    {
        int RateOf(Value value) => value.Rate.RowsPerFrame(graph.Hop);

        // The first row of each value that is still to be read once frame 0 is the next to be made.
        Dictionary<Value, long> firstRead = [];
        foreach (Layer layer in Enumerable.Reverse(layers).Where(layer => RateOf(layer.Outputs[0]) > 0))
        {
            Value[] inputs = [.. layer.Inputs.Where(input => RateOf(input) > 0)];
            int rate = RateOf(layer.Outputs[0]);
            long grain = rate / layer.Cut switch
            {
                Cut.BetweenFrames => 1,
                Cut.BetweenOutputRows => rate,
                _ =>
                    inputs.Aggregate(rate, (cuts, input) => (int)BigInteger.GreatestCommonDivisor(cuts, RateOf(input))),
            };
            if (alignment > 1 && layer.State is not null && rate == graph.Hop)
                grain = alignment;
            long lead = -Rows.Floor(-layer.Outputs.Max(LeadOf), grain) * grain;
            foreach (Value output in layer.Outputs.Concat(layer.ForwardScratch).Where(value => RateOf(value) > 0))
                leads[output] = lead;
            foreach (Value input in inputs)
            {
                Rows read = new Rows(lead, lead).Spanning(rate, RateOf(input), layer.HaloOf(input));

                // A reshaped value is a view of its input, which therefore keeps the history of both.
                if (layer is ReshapeLayer && firstRead.TryGetValue(layer.Outputs[0], out long behind))
                    read = new Rows(Math.Min(behind, lead), lead).Spanning(rate, RateOf(input));
                leads[input] = Math.Max(LeadOf(input), read.End);
                firstRead[input] = Math.Min(firstRead.GetValueOrDefault(input, long.MaxValue), read.Start);
            }
        }

        LookAhead = (int)leads.Select(pair => -Rows.Floor(-pair.Value, RateOf(pair.Key))).DefaultIfEmpty().Max();
        foreach (Value input in graph.Inputs)
            leads[input] = (long)LookAhead * RateOf(input);
        foreach ((Value value, long first) in firstRead)
            histories[value] = leads[value] - first;
    }
}
