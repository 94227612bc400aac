namespace Nsf.Engine;

/// <summary>The caller's side of generation: it supplies the graph's inputs and receives its output.</summary>
internal interface IGraphIo
{
    /// <summary>
    /// Uploads the next frames of one of the graph's inputs, which start at the frame <paramref name="first"/>.
    /// </summary>
    void Upload(IBackend backend, Value input, long first, Tensor target);

    /// <summary>Downloads the next frames of the graph's output.</summary>
    void Download(IBackend backend, long first, Tensor output);
}

/// <summary>Runs a graph forwards over one utterance, a section and a chunk at a time.</summary>
/// <param name="backend">What to run on.</param>
/// <param name="output">The graph's output.</param>
/// <param name="weights">Its parameters.</param>
/// <param name="arena">At least as long as the plan needs.</param>
/// <param name="io">Gives its inputs and takes its output.</param>
internal sealed class GenerationPass(
    IBackend backend, Value output, GraphWeights weights, DeviceBuffer arena, IGraphIo io) : Pass(backend, weights)
{
    private SectionPlan section = null!;
    private GenerationStep running = null!;

    // The chunk in frames of the results, the frames of the utterance, and the rows of the running layer's output.
    private Rows chunk, computed;
    private long frames;

    public override Tensor this[Value value]
    {
        get
        {
            Placement place = section.Places[value];
            return View(place, Spanned(place));
        }
    }

    /// <summary>
    /// A section's chunks, in the order that it takes them. They count frames of its results, and start below zero,
    /// where only the values that lead have rows.
    /// </summary>
    public static List<Rows> ChunksOf(SectionPlan section, int frames)
    {
        List<Rows> chunks = [];
        for (long start = -section.Section.LookAhead; start < frames; start = chunks[^1].End)
        {
            long end = section.IsOneChunk ? frames : (Rows.Floor(start, section.ChunkFrames) + 1) * section.ChunkFrames;
            chunks.Add(new Rows(start, Math.Min(end, frames)));
        }
        if (section.Section.Order == Order.Backwards)
            chunks.Reverse();
        return chunks;
    }

    /// <summary>Prepares to run a section's first chunk, by clearing the states of its layers.</summary>
    public void Begin(SectionPlan next, NoiseSeed draws)
    {
        (section, NoiseSeed) = (next, draws);
        foreach (Layer layer in section.Section.Layers)
        {
            if (State(layer.State) is { } state)
                Backend.Fill(state, 0);
        }
    }

    /// <param name="next">The next chunk.</param>
    /// <param name="known">The frames of the utterance, or at least those up to the look-ahead past the chunk.</param>
    public void Run(Rows next, long known)
    {
        (chunk, frames) = (next, known);
        foreach (GenerationStep step in section.Steps)
        {
            foreach (Placement input in step.Inputs)
            {
                RestoreHistory(input);
                if (NewRows(input) is var rows && (rows.Count > 0 || input.Rate == 0))
                    io.Upload(Backend, input.Value, rows.Start / Math.Max(input.Rate, 1), View(input, rows));
                SaveHistory(input);
            }
            foreach (Placement place in step.Begun)
                RestoreHistory(place);
            (running, computed) = (step, NewRows(step.Output));
            if (computed.Count > 0 || step.Output.Rate == 0)
                step.Layer.Forward(this);
            foreach (Placement place in step.Ended)
                SaveHistory(place);
        }
        if (chunk.End > 0 && section.Places.TryGetValue(output, out Placement? result))
            io.Download(Backend, Math.Max(chunk.Start, 0), View(result, NewRows(result)));
    }

    public override long PositionOf(Value value) => Spanned(section.Places[value]).Start;

    public override Halo HaloOf(Value input)
    {
        Halo wanted = running.Layer.HaloOf(input);
        if (wanted == default)
            return default;
        Placement place = section.Places[input];
        (Rows own, Rows read) = (Spanned(place), Spanned(place, wanted));
        return new Halo((int)(own.Start - read.Start), (int)(read.End - own.End));
    }

    public override Tensor? State(Value? value) => value is null ? null : section.Places[value].Slot.In(arena);

    /// <summary>The rows that a value gains in this chunk.</summary>
    private Rows NewRows(Placement place) =>
        new Rows(chunk.Start * place.Rate + place.Lead, chunk.End * place.Rate + place.Lead).Within(
            frames * place.Rate);

    private Rows Spanned(Placement place, Halo halo = default) => running.Output.Rate == 0
        ? new Rows(0, frames * place.Rate)
        : computed.Spanning(running.Output.Rate, place.Rate, halo).Within(frames * place.Rate);

    private Tensor View(Placement place, Rows rows)
    {
        Tensor slot = place.Slot.In(arena);
        long origin = place.IsWhole ? 0 : NewRows(place).Start - (place.History?.Time ?? 0);
        return place.Rate == 0 ? slot : slot.Slice((int)(rows.Start - origin), rows.Count);
    }

    private void RestoreHistory(Placement place)
    {
        if (place.History is { } history && NewRows(place).Start > 0)
            Backend.Run(new Copy(history.In(arena), place.Slot.In(arena).Slice(0, history.Time)));
    }

    private void SaveHistory(Placement place)
    {
        if (place.History is { } history && NewRows(place).Count is > 0 and int count)
            Backend.Run(new Copy(place.Slot.In(arena).Slice(count, history.Time), history.In(arena)));
    }
}
