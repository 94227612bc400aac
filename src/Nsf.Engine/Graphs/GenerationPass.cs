using System.Runtime.CompilerServices;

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
/// <param name="plan">Where the values lie.</param>
/// <param name="weights">Its parameters.</param>
/// <param name="arena">At least as long as the plan needs.</param>
/// <param name="io">Gives its inputs and takes its output.</param>
internal sealed class GenerationPass(
    IBackend backend, GenerationPlan plan, GraphWeights weights, DeviceBuffer arena, IGraphIo io)
    : Pass(backend, weights)
{
    // For each placement: the row of the utterance that is first in its slot.
    private readonly long[] origins = new long[plan.Placements];
    private SectionPlan section = null!;
    private GenerationStep running = null!;

    // The chunk in frames of the results, the frames of the utterance, and the rows of the running layer's output.
    private Rows chunk, computed;
    private long frames;

    public override Tensor this[Value value]
    {
        get
        {
            Placement place = running.PlaceOf(value);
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
                MakeRoom(input);
                if (NewRows(input) is var rows && (rows.Count > 0 || input.Rate == 0))
                    io.Upload(Backend, input.Value, rows.Start / Math.Max(input.Rate, 1), View(input, rows));
                SaveHistory(input);
            }
            foreach (Placement place in step.Begun)
                MakeRoom(place);
            (running, computed) = (step, NewRows(step.Output));
            if (computed.Count > 0 || step.Output.Rate == 0)
                step.Layer.Forward(this);
            foreach (Placement place in step.Ended)
                SaveHistory(place);
        }
        if (chunk.End > 0 && section.Places.TryGetValue(plan.Output, out Placement? result))
            io.Download(Backend, Math.Max(chunk.Start, 0), View(result, NewRows(result)));
    }

    public override long PositionOf(Value value) => Spanned(running.PlaceOf(value)).Start;

    public override Halo HaloOf(Value input)
    {
        Halo wanted = running.Layer.HaloOf(input);
        if (wanted == default)
            return default;
        Placement place = running.PlaceOf(input);
        (Rows own, Rows read) = (Spanned(place), Spanned(place, wanted));
        return new Halo((int)(own.Start - read.Start), (int)(read.End - own.End));
    }

    public override Tensor? State(Value? value) => value is null ? null : section.Places[value].Slot.In(arena);

    /// <summary>The rows that a value gains in this chunk.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Rows NewRows(Placement place) =>
        new Rows(chunk.Start * place.Rate + place.Lead, chunk.End * place.Rate + place.Lead).Within(
            frames * place.Rate);

    private Rows Spanned(Placement place, Halo halo = default) =>
        running.Output.Rate == 0 ? new Rows(0, frames * place.Rate)
        : running.Output.Rate == place.Rate && halo is { Before: 0, After: 0 } ? computed
        : computed.Spanning(running.Output.Rate, place.Rate, halo).Within(frames * place.Rate);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Tensor View(Placement place, Rows rows)
    {
        Slot slot = place.Slot;
        long offset = slot.Offset + rows.Start * place.Value.Channels - origins[place.Index] * slot.Channels;
        return place.Rate == 0 ? slot.In(arena) : new Tensor(arena, offset, 1, rows.Count, place.Value.Channels);
    }

    /// <summary>Sees that a value's slot has its history, and then room for its new rows.</summary>
    private void MakeRoom(Placement place)
    {
        Rows rows = NewRows(place);
        bool slides = place is { History: > 0, Saved: null } && rows.Start > 0;
        if (place.IsWhole || (slides && rows.End - origins[place.Index] <= place.Slot.Time))
            return;
        Tensor slot = place.Slot.In(arena);
        int distance = (int)(rows.Start - place.History - origins[place.Index]);
        origins[place.Index] = rows.Start - place.History;
        if (place.Saved is { } saved && rows.Start > 0)
            Backend.Run(new Copy(saved.In(arena), slot.Slice(0, place.History)));

        // No copy is longer than the distance, so that none overlaps itself.
        for (int row = 0; slides && row < place.History; row += distance)
        {
            int count = Math.Min(distance, place.History - row);
            Backend.Run(new Copy(slot.Slice(row + distance, count), slot.Slice(row, count)));
        }
    }

    private void SaveHistory(Placement place)
    {
        if (place.Saved is { } saved && NewRows(place).Count is > 0 and int count)
            Backend.Run(new Copy(place.Slot.In(arena).Slice(count, place.History), saved.In(arena)));
    }
}
