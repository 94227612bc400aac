namespace Nsf.Engine;

/// <summary>
/// The place of each value in the arena while a graph generates an utterance in chunks of a given size.
/// </summary>
internal sealed class GenerationPlan
{
    private readonly Graph graph;
    private readonly int frames;

    /// <param name="graph">What to run.</param>
    /// <param name="sections">Its sections.</param>
    /// <param name="frames">The utterance's length; or for a stream, which has one section, any upper bound.</param>
    /// <param name="chunkFrames">The most frames in a chunk.</param>
    public GenerationPlan(Graph graph, IReadOnlyList<Section> sections, int frames, int chunkFrames)
    {
        (this.graph, this.frames) = (graph, frames);
        Dictionary<Value, Section> lastReaders = [];
        foreach (Section section in sections)
        {
            foreach (Value input in section.Layers.SelectMany(layer => layer.Inputs))
                lastReaders[input] = section;
        }
        int step = 0;
        foreach (Section section in sections)
        {
            int chunk = section.Order == Order.Whole ? frames : Math.Min(chunkFrames, frames);
            Sections.Add(Plan(new SectionPlan(section, chunk, IsOneChunk: chunk == frames), step, lastReaders));
            step += section.Layers.Count;
        }
        IEnumerable<Slot> slots = Sections.SelectMany(section => section.Places.Values)
            .SelectMany(place => place.History is { } history ? [place.Slot, history] : new[] { place.Slot });
        ArenaLength = MemoryPlan.Place(slots.Distinct());
    }

    public List<SectionPlan> Sections { get; } = [];

    /// <summary>The values that pass between sections, for the whole utterance.</summary>
    public Dictionary<Value, Placement> Whole { get; } = [];

    public long ArenaLength { get; }

    private SectionPlan Plan(SectionPlan plan, int firstStep, Dictionary<Value, Section> lastReaders)
    {
        Section section = plan.Section;
        int step = firstStep, lastStep = firstStep + section.Layers.Count - 1;
        Placement Place(Value value, bool isWhole = false)
        {
            int history = isWhole || plan.IsOneChunk ? 0 : section.HistoryOf(value);
            var slot =
                new Slot(1, history + value.RowsIn(isWhole ? frames : plan.ChunkFrames, graph.Hop), value.Channels);
            var place = new Placement(value, slot, value.Rate.RowsPerFrame(graph.Hop), section.LeadOf(value), isWhole)
            {
                History = history > 0 ? new Slot(1, history, value.Channels) : null,
            };
            place.History?.Use(firstStep);
            place.History?.Use(lastStep);
            slot.Use(isWhole ? firstStep : step);
            return plan.Places[value] = isWhole ? Whole[value] = place : place;
        }

        Dictionary<Value, List<Placement>> lastWriters = [];
        foreach (Layer layer in section.Layers)
        {
            List<Placement> fed = [], begun = [], ended = [];
            foreach (Value input in layer.Inputs.Where(input => !plan.Places.ContainsKey(input)))
            {
                if (!Whole.TryGetValue(input, out Placement? whole))
                    fed.Add(Place(input));
                else
                    plan.Places[input] = whole;
            }
            foreach (Value value in layer.Outputs.Concat(layer.ForwardScratch))
            {
                // Several layers may add to one value. The first restores its history, and the last saves it.
                if (!plan.Places.TryGetValue(value, out Placement? place))
                    begun.Add(place = Place(value, isWhole: lastReaders.GetValueOrDefault(value, section) != section));
                lastWriters.GetValueOrDefault(value)?.Remove(place);
                (lastWriters[value] = ended).Add(place);
            }
            foreach (Placement place in layer.Inputs.Select(input => plan.Places[input]).Concat(ended))
                place.Slot.Use(place.IsWhole || place.Value == graph.Output ? lastStep : step);
            if (layer.State is { } state)
            {
                Slot slot = Place(state).Slot;
                slot.Begin(firstStep);
                slot.Use(lastStep);
            }
            plan.Steps.Add(new GenerationStep(layer, plan.Places[layer.Outputs[0]], fed, begun, ended));
            step++;
        }
        return plan;
    }
}

/// <summary>Where a value lies in generation.</summary>
/// <param name="Value">The value.</param>
/// <param name="Slot">Holds its history and then a chunk's rows, or else all its rows.</param>
/// <param name="Rate">Its rows in a frame; 0 for a value that has a fixed number.</param>
/// <param name="Lead">As <see cref="Section.LeadOf"/>.</param>
/// <param name="IsWhole">Whether the slot holds all its rows.</param>
internal sealed record Placement(Value Value, Slot Slot, int Rate, long Lead, bool IsWhole)
{
    /// <summary>Keeps the history between chunks, so that other values may have the slot meanwhile.</summary>
    public Slot? History { get; init; }
}

/// <summary>One layer's turn in a chunk.</summary>
/// <param name="Layer">The layer.</param>
/// <param name="Output">Its first output.</param>
/// <param name="Inputs">The graph's inputs that it is the first to read.</param>
/// <param name="Begun">The values that it is the first to write.</param>
/// <param name="Ended">Those that it is the last to write.</param>
internal sealed record GenerationStep(
    Layer Layer, Placement Output, List<Placement> Inputs, List<Placement> Begun, List<Placement> Ended);

/// <summary>One section's part of a <see cref="GenerationPlan"/>.</summary>
internal sealed record SectionPlan(Section Section, int ChunkFrames, bool IsOneChunk)
{
    public Dictionary<Value, Placement> Places { get; } = [];

    public List<GenerationStep> Steps { get; } = [];
}
