namespace Nsf.Engine;

/// <summary>
/// The place of each value in the arena while a graph generates an utterance in chunks of a given size.
/// </summary>
internal sealed class GenerationPlan
{
    private readonly Graph graph;
    private readonly int frames;

    /// <param name="graph">What to run.</param>
    /// <param name="frames">The utterance's length; or for a stream, which has one section, any upper bound.</param>
    /// <param name="chunkFrames">The most frames in a chunk.</param>
    public GenerationPlan(Graph graph, int frames, int chunkFrames)
    {
        (this.graph, this.frames) = (graph, frames);
        int step = 0;
        List<Section> sections = Section.Of(graph);
        Dictionary<Value, Section> lastReaders = [];
        foreach (Section section in sections)
        {
            foreach (Value input in section.Layers.SelectMany(layer => layer.Inputs))
                lastReaders[input] = section;
        }
        foreach (Section section in sections)
        {
            int chunk = section.Order == Order.Whole ? frames : Math.Min(chunkFrames, frames);
            Sections.Add(Plan(section, chunk, step, lastReaders));
            step += section.Layers.Count;
        }
        ArenaLength = MemoryPlan.Place(Whole.Values.Concat(Sections.SelectMany(section => section.Slots.Values)));
    }

    public List<SectionPlan> Sections { get; } = [];

    /// <summary>The values that pass between sections, for the whole utterance.</summary>
    public Dictionary<Value, Slot> Whole { get; } = [];

    public long ArenaLength { get; }

    private SectionPlan Plan(Section section, int chunk, int firstStep, Dictionary<Value, Section> lastReaders)
    {
        var plan = new SectionPlan(section, chunk);
        int window = (int)Math.Min((long)chunk + 2 * section.Margin, frames);
        int lastStep = firstStep + section.Layers.Count - 1, step = firstStep;
        foreach (Layer layer in section.Layers)
        {
            foreach (Value input in layer.Inputs)
            {
                if (plan.Slots.TryGetValue(input, out Slot? slot))
                {
                    slot.Use(step);
                }
                else if (Whole.TryGetValue(input, out slot))
                {
                    slot.Use(lastStep);
                }
                else
                {
                    plan.Inputs.Add(input);
                    plan.Windowed.Add(input);
                    Hold(plan.Slots, input, window, firstStep, step);
                }
            }
            foreach (Value value in layer.Outputs.Concat(layer.ForwardScratch))
            {
                bool isWindowed = section.MarginOf(layer) > 0;
                if (isWindowed)
                    plan.Windowed.Add(value);
                bool leaves = value == graph.Output || lastReaders.GetValueOrDefault(value, section) != section;
                Hold(plan.Slots, value, isWindowed ? window : chunk, step, leaves ? lastStep : step);
                if (leaves && !plan.Outputs.Contains(value))
                    plan.Outputs.Add(value);
                if (leaves && value != graph.Output)
                    Hold(Whole, value, frames, firstStep, lastStep);
            }
            if (layer.State is { } state)
                Hold(plan.Slots, state, 0, firstStep, lastStep);
            step++;
        }
        return plan;
    }

    private void Hold(Dictionary<Value, Slot> slots, Value value, int length, int firstStep, int lastStep)
    {
        if (!slots.TryGetValue(value, out Slot? slot))
            slots[value] = slot = new Slot(1, value.RowsIn(length, graph.Hop), value.Channels);
        slot.Use(firstStep);
        slot.Use(lastStep);
    }
}

/// <summary>One section's part of a <see cref="GenerationPlan"/>.</summary>
internal sealed record SectionPlan(Section Section, int ChunkFrames)
{
    /// <summary>
    /// The slots of the section's own values and states. A value's slot holds a chunk, or a window: the chunk with its
    /// margins.
    /// </summary>
    public Dictionary<Value, Slot> Slots { get; } = [];

    /// <summary>The values in <see cref="Slots"/> that are held for the whole window, not just the chunk.</summary>
    public HashSet<Value> Windowed { get; } = [];

    /// <summary>The graph's inputs that the section reads.</summary>
    public List<Value> Inputs { get; } = [];

    /// <summary>The values that a later section reads, or the graph's output.</summary>
    public List<Value> Outputs { get; } = [];
}
