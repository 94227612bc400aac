namespace Nsf.Engine;

/// <summary>Some consecutive frames of an utterance.</summary>
internal readonly record struct FrameRange(long Start, int Count)
{
    public long End => Start + Count;
}

/// <summary>The caller's side of generation: it supplies the graph's inputs and receives its output.</summary>
internal interface IGraphIo
{
    /// <summary>Uploads some frames of one of the graph's inputs.</summary>
    void Feed(Value input, FrameRange frames, Tensor target);

    /// <summary>Downloads some frames of the graph's output.</summary>
    void Collect(FrameRange frames, Tensor output);
}

/// <summary>Runs a graph forwards over one utterance, a section and a chunk at a time.</summary>
/// <param name="backend">What to run on.</param>
/// <param name="graph">What to run.</param>
/// <param name="weights">Its parameters.</param>
/// <param name="plan">Where its values lie.</param>
/// <param name="arena">At least as long as the plan needs.</param>
/// <param name="ends">Gives its inputs and takes its output.</param>
internal sealed class GenerationPass(
    IBackend backend, Graph graph, GraphWeights weights, GenerationPlan plan, DeviceBuffer arena, IGraphIo ends)
    : Pass(backend, weights)
{
    private SectionPlan section = plan.Sections[0];
    private FrameRange chunk, window;

    // The frames on each side of the chunk that the running layer sees.
    private int margin;

    private FrameRange Visible => Around(chunk, margin, window.End);

    public override Tensor this[Value value] => View(value, Visible);

    /// <summary>Generates a whole utterance, and after each chunk reports the share of the layers' work done.</summary>
    public void Run(int frames, NoiseSeed draws, Action<double> report)
    {
        double done = 0;
        foreach (SectionPlan next in plan.Sections)
        {
            Begin(next, draws);
            int chunks = (frames - 1) / next.ChunkFrames + 1;
            for (int i = 0; i < chunks; i++)
            {
                int start = (next.Section.Order == Order.Backwards ? chunks - 1 - i : i) * next.ChunkFrames;
                RunChunk(new FrameRange(start, Math.Min(next.ChunkFrames, frames - start)), frames);
                report((done + next.Section.Layers.Count * (i + 1.0) / chunks) / graph.Layers.Count);
            }
            done += next.Section.Layers.Count;
        }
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

    /// <param name="frames">The next chunk.</param>
    /// <param name="known">
    /// The number of frames available: the whole utterance, or at least enough to cover the margin past the chunk.
    /// </param>
    public void RunChunk(FrameRange frames, long known)
    {
        (chunk, window) = (frames, Around(frames, section.Section.Margin, known));
        foreach (Value input in section.Inputs)
            ends.Feed(input, window, View(input, window));
        foreach (Layer layer in section.Section.Layers)
        {
            margin = section.Section.MarginOf(layer);
            layer.Forward(this);
        }
        foreach (Value output in section.Outputs)
        {
            if (output == graph.Output)
                ends.Collect(chunk, View(output, chunk));
            else
                Backend.Run(new Copy(View(output, chunk), Part(plan.Whole[output], output, 0, chunk)));
        }
    }

    public override long PositionOf(Value value) => Visible.Start * value.Rate.RowsPerFrame(graph.Hop);

    public override int? NextWindowStart(Value value)
    {
        long next = Math.Max(chunk.End - margin, 0);
        return margin > 0 ? value.RowsIn((int)(next - Visible.Start), graph.Hop) : null;
    }

    public override Tensor? State(Value? value) => value is null ? null : section.Slots[value].In(arena);

    public override Tensor WithNextFrame(Value value) =>
        View(value, chunk with { Count = chunk.Count + (window.End > chunk.End ? 1 : 0) });

    private static FrameRange Around(FrameRange frames, int margin, long known)
    {
        long start = Math.Max(frames.Start - margin, 0);
        return new FrameRange(start, (int)(Math.Min(frames.End + margin, known) - start));
    }

    private Tensor View(Value value, FrameRange frames) => section.Slots.TryGetValue(value, out Slot? slot)
        ? Part(slot, value, section.Windowed.Contains(value) ? window.Start : chunk.Start, frames)
        : Part(plan.Whole[value], value, 0, frames);

    /// <summary>Some frames of a slot that starts at the frame <paramref name="origin"/>.</summary>
    private Tensor Part(Slot slot, Value value, long origin, FrameRange frames)
    {
        if (value.Rate == Rate.Utterance)
            return slot.In(arena);
        int firstRow = value.RowsIn((int)(frames.Start - origin), graph.Hop);
        return slot.In(arena).Slice(firstRow, value.RowsIn(frames.Count, graph.Hop));
    }
}
