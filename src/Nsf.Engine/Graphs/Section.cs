using System.Numerics;

namespace Nsf.Engine;

/// <summary>
/// Consecutive layers that can process an utterance together, a chunk at a time. A graph of one section that runs
/// forwards can stream. With more sections, the values that pass between them are held for the whole utterance.
/// </summary>
/// <remarks>
/// A non-causal layer runs on a window: the chunk and a margin on each side, whose outputs are thrown away. So do the
/// layers that feed it. Windows overlap, so those layers carry no state, unless they <see cref="Layer.CanRewind"/>.
/// </remarks>
internal sealed class Section
{
    private readonly List<Layer> layers = [];
    private readonly Dictionary<Layer, int> margins = new(ReferenceEqualityComparer.Instance);

    // The section's values that depend on a stateful layer that cannot rewind. No layer in the section may read them
    // beyond the chunk.
    private readonly HashSet<Value> sequential = [];

    private Section()
    {
    }

    public IReadOnlyList<Layer> Layers => layers;

    public Order Order { get; private set; }

    /// <summary>The frames that a window has on each side of its chunk.</summary>
    public int Margin { get; private set; }

    public static List<Section> Of(Graph graph)
    {
        List<Section> sections = [];
        foreach (Layer layer in graph.Layers)
        {
            if (sections.Count == 0 || !sections[^1].Admits(layer))
                sections.Add(new Section());
            sections[^1].Add(layer);
        }
        foreach (Section section in sections)
            section.FindMargin(graph.Hop);
        return sections;
    }

    /// <summary>The frames on each side of the chunk that a layer runs on. Later layers need fewer.</summary>
    public int MarginOf(Layer layer) => margins[layer];

    private bool Admits(Layer layer)
    {
        if (Order == Order.Whole || layer.Order == Order.Whole)
            return false;
        if (Order != Order.Any && layer.Order != Order.Any && layer.Order != Order)
            return false;
        Value[] widened = layer.Reach > 0 ? layer.Inputs : layer.LookAheadInput is { } peeked ? [peeked] : [];
        return !widened.Any(sequential.Contains);
    }

    private void Add(Layer layer)
    {
        layers.Add(layer);
        if (layer.Order != Order.Any)
            Order = layer.Order;
        if ((layer.Order != Order.Any && !layer.CanRewind) || layer.Inputs.Any(sequential.Contains))
            sequential.UnionWith(layer.Outputs);
    }

    private void FindMargin(int hop)
    {
        // Time is counted in ticks, so short that a row of every value is a whole number of them.
        long frame = layers.SelectMany(layer => layer.Inputs.Concat(layer.Outputs))
            .Select(RowsPerFrame)
            .Aggregate((ticks, rows) => ticks * rows / (long)BigInteger.GreatestCommonDivisor(ticks, rows));

        // The ticks beyond the chunk for which each value must be valid.
        Dictionary<Value, long> beyond = [];
        foreach (Layer layer in Enumerable.Reverse(layers))
        {
            long outputRow = frame / RowsPerFrame(layer.Outputs[0]);
            long reach = Cover(layer.Outputs.Max(value => beyond.GetValueOrDefault(value)), outputRow) * outputRow;
            if (layer.Reach > 0)
                reach += layer.Reach * Math.Min(outputRow, frame / RowsPerFrame(layer.Inputs[0]));
            margins[layer] = (int)Cover(reach, frame);
            foreach (Value input in layer.Inputs)
            {
                long needed = reach + (input == layer.LookAheadInput ? frame : 0);
                beyond[input] = Math.Max(beyond.GetValueOrDefault(input), needed);
                Margin = Math.Max(Margin, (int)Cover(needed, frame));
            }
        }

        long RowsPerFrame(Value value) => Math.Max(value.Rate.RowsPerFrame(hop), 1);
        static long Cover(long ticks, long unit) => (ticks + unit - 1) / unit;
    }
}
