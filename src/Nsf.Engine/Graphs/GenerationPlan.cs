namespace Nsf.Engine;

/// <summary>
/// The place of each value in the arena while a graph generates an utterance in chunks of a given size.
/// </summary>
internal sealed class GenerationPlan
{
    /// <summary>
    /// A value with a history keeps its slot to itself if that has at most so many floats, or at most so many times the
    /// history's rows. It slides along the slot, so its history is copied only when that is full, not in every chunk.
    /// </summary>
    private const int SmallSlot = 16 << 10, HistoriesInSlot = 4;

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
            .SelectMany(place => place.Saved is { } saved ? [place.Slot, saved] : new[] { place.Slot });
        ArenaLength = MemoryPlan.Place(slots.Distinct());
    }

    public Value Output => graph.Output;

    public List<SectionPlan> Sections { get; } = [];

    /// <summary>The values that pass between sections, for the whole utterance.</summary>
    public Dictionary<Value, Placement> Whole { get; } = [];

    public long ArenaLength { get; }

    /// <summary>How many placements there are, in all the sections.</summary>
    public int Placements { get; private set; }

    private SectionPlan Plan(SectionPlan plan, int firstStep, Dictionary<Value, Section> lastReaders)
    {
        Section section = plan.Section;
        int step = firstStep, lastStep = firstStep + section.Layers.Count - 1;
        Placement Place(Value value, bool isWhole = false)
        {
            int history = isWhole || plan.IsOneChunk ? 0 : section.HistoryOf(value);
            var slot =
                new Slot(1, history + value.RowsIn(isWhole ? frames : plan.ChunkFrames, graph.Hop), value.Channels);
            bool slides = history > 0 && (slot.Length <= SmallSlot || slot.Time <= (long)HistoriesInSlot * history);
            var place = new Placement(value, slot, value.Rate.RowsPerFrame(graph.Hop), section.LeadOf(value), isWhole)
            {
                Index = Placements++,
                History = history,
                Saved = history > 0 && !slides ? new Slot(1, history, value.Channels) : null,
            };
            (slides ? slot : place.Saved)?.Use(firstStep);
            (slides ? slot : place.Saved)?.Use(lastStep);
            slot.Use(isWhole ? firstStep : step);
            return plan.Places[value] = isWhole ? Whole[value] = place : place;
        }

        Dictionary<Value, List<Placement>> lastWriters = [];
        foreach (Layer layer in section.Layers)
        {
            List<Placement> uploaded = [], begun = [], ended = [];
            foreach (Value input in layer.Inputs.Where(input => !plan.Places.ContainsKey(input)))
            {
                if (!Whole.TryGetValue(input, out Placement? whole))
                    uploaded.Add(Place(input));
                else
                    plan.Places[input] = whole;
            }
            if (layer is ReshapeLayer { Input: var source, Output: var view } && uploaded is []
                && view.Rate != Rate.Utterance && lastReaders.GetValueOrDefault(view, section) == section)
            {
                plan.Places[source].Slot.Use(view == graph.Output ? lastStep : step);
                plan.Places[view] = plan.Places[source] with
                {
                    Value = view,
                    Rate = view.Rate.RowsPerFrame(graph.Hop),
                    Lead = section.LeadOf(view),
                };
                step++;
                continue;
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
            Value[] touched = [.. layer.Inputs, .. layer.Outputs, .. layer.ForwardScratch];
            plan.Steps.Add(new GenerationStep(layer, plan.Places[layer.Outputs[0]], uploaded, begun, ended)
            {
                Places = [.. touched.Select(value => plan.Places[value])],
            });
            step++;
        }
        return plan;
    }
}

/// <summary>Where a value lies in generation. A reshaped value has the slot and the index of its input.</summary>
/// <param name="Value">The value.</param>
/// <param name="Slot">Holds its history and then a chunk's rows, or else all its rows.</param>
/// <param name="Rate">Its rows in a frame; 0 for a value that has a fixed number.</param>
/// <param name="Lead">As <see cref="Section.LeadOf"/>.</param>
/// <param name="IsWhole">Whether the slot holds all its rows.</param>
internal sealed record Placement(Value Value, Slot Slot, int Rate, long Lead, bool IsWhole)
{
    /// <summary>Its number in the plan.</summary>
    public int Index { get; init; }

    /// <summary>As <see cref="Section.HistoryOf"/>, or 0 if the slot has every row.</summary>
    public int History { get; init; }

    /// <summary>Keeps a short history between chunks, so that other values may have the slot meanwhile.</summary>
    public Slot? Saved { get; init; }
}

/// <summary>One layer's turn in a chunk.</summary>
/// <param name="Layer">The layer.</param>
/// <param name="Output">Its first output.</param>
/// <param name="Inputs">The graph's inputs that it is the first to read.</param>
/// <param name="Begun">The values that it is the first to write.</param>
/// <param name="Ended">Those that it is the last to write.</param>
internal sealed record GenerationStep(
    Layer Layer, Placement Output, List<Placement> Inputs, List<Placement> Begun, List<Placement> Ended)
{
    /// <summary>Those of all the values that it reads and writes.</summary>
    public required Placement[] Places { get; init; }

    /// <summary>
    /// There are so few that a search is faster than a dictionary, which a stream's brief steps feel.
    /// </summary>
    public Placement PlaceOf(Value value)
    {
        foreach (Placement place in Places)
        {
            if (place.Value == value)
                return place;
        }
        throw new ArgumentException($"{Layer.GetType().Name} does not declare {value}.", nameof(value));
    }
}

/// <summary>One section's part of a <see cref="GenerationPlan"/>.</summary>
internal sealed record SectionPlan(Section Section, int ChunkFrames, bool IsOneChunk)
{
    public Dictionary<Value, Placement> Places { get; } = [];

    public List<GenerationStep> Steps { get; } = [];
}
