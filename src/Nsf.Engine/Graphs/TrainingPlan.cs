namespace Nsf.Engine;

/// <summary>The order of a training step's layers, and where each value and gradient lies while it is needed.</summary>
/// <remarks>
/// Normal mode runs every layer forwards, then backwards. Memory-save mode keeps only what passes between stages, and
/// runs each stage but the last forwards again just before it runs it backwards.
/// </remarks>
internal sealed class TrainingPlan
{
    private readonly int batch, frames;
    private readonly HashSet<Value> differentiable;

    /// <param name="graph">A network followed by its losses.</param>
    /// <param name="batch">The sequences in a batch.</param>
    /// <param name="frames">The frames in each.</param>
    /// <param name="mode">Whether to keep activations, or compute them again.</param>
    /// <param name="variable">
    /// An input whose gradient is wanted in place of the parameters'. Only a discriminator's layers allow that.
    /// </param>
    public TrainingPlan(Graph graph, int batch, int frames, MemoryMode mode, Value? variable = null)
    {
        (Graph, this.batch, this.frames, Variable) = (graph, batch, frames, variable);
        differentiable = variable is null ? [] : [variable];
        foreach (Layer layer in graph.Layers)
        {
            bool isTrained = layer.HasParameters && variable is null;
            if (!layer.StopsGradient && (isTrained || layer.Inputs.Any(differentiable.Contains)))
                differentiable.UnionWith(layer.Outputs);
        }
        Steps = [.. Schedule(mode == MemoryMode.Save ? Stages() : [[.. graph.Layers]])];
        StepsToOutput = graph.Layers.ToList().FindLastIndex(layer => layer.Outputs.Contains(graph.Output)) + 1;
        FindLifetimes();
        ArenaLength = MemoryPlan.Place([.. Values.Values, .. Gradients.Values]);
    }

    public enum Direction
    {
        Forward,

        /// <summary>Forward, keeping what the backward pass needs.</summary>
        Keeping,
        Backward,
    }

    public Graph Graph { get; }

    /// <summary>The input whose gradient is wanted, or null if the parameters' are.</summary>
    public Value? Variable { get; }

    /// <summary>The schedule. It starts with the forward pass, one step for each layer.</summary>
    public Step[] Steps { get; }

    /// <summary>The steps that compute the graph's output. The rest of the forward pass serves the losses.</summary>
    public int StepsToOutput { get; }

    public Dictionary<Value, Slot> Values { get; } = [];

    /// <summary>The slots of the gradients. Only what depends on a parameter, or on the variable, has one.</summary>
    public Dictionary<Value, Slot> Gradients { get; } = [];

    public long ArenaLength { get; }

    private List<List<Layer>> Stages()
    {
        List<List<Layer>> stages = [];
        foreach (Layer layer in Graph.Layers)
        {
            if (stages.Count == 0 || Graph.StageStarts.Contains(layer))
                stages.Add([]);
            stages[^1].Add(layer);
        }
        return stages;
    }

    private IEnumerable<Step> Schedule(List<List<Layer>> stages)
    {
        foreach (List<Layer> stage in stages)
        {
            foreach (Layer layer in stage)
                yield return new Step(layer, stage == stages[^1] ? Direction.Keeping : Direction.Forward);
        }
        foreach (List<Layer> stage in Enumerable.Reverse(stages))
        {
            foreach (Layer layer in stage == stages[^1] ? [] : stage)
                yield return new Step(layer, Direction.Keeping);
            foreach (Layer layer in Enumerable.Reverse(stage).Where(layer => differentiable.Contains(layer.Outputs[0])))
                yield return new Step(layer, Direction.Backward);
        }
    }

    private void FindLifetimes()
    {
        // When several layers accumulate into one value, only the first of them starts its live range.
        Dictionary<Value, Layer> firstWriters = [];
        foreach (Layer layer in Graph.Layers)
        {
            foreach (Value output in layer.Outputs)
                firstWriters.TryAdd(output, layer);
        }

        // The caller may read or write these slots at any time, so they are live throughout.
        Value[] pinned = [Value.Natural, .. Graph.Inputs, Graph.Output, .. Graph.OtherOutputs];
        foreach (Slot slot in pinned.Select(ValueSlot).Append(GradientSlot(Variable ?? Graph.Output)))
        {
            slot.Use(0);
            slot.Use(Steps.Length);
        }

        for (int step = 0; step < Steps.Length; step++)
        {
            (Layer layer, Direction direction) = Steps[step];
            Value[] fresh = direction switch
            {
                Direction.Forward => layer.ForwardScratch,
                Direction.Keeping => [.. layer.ForwardScratch, .. layer.Kept],
                _ => layer.BackwardScratch,
            };
            if (direction != Direction.Backward)
                fresh = [.. fresh, .. layer.Outputs.Where(value => ReferenceEquals(firstWriters[value], layer))];
            foreach (Value value in fresh)
                ValueSlot(value).Begin(step);

            foreach (Value value in layer.Inputs.Concat(layer.Outputs))
            {
                ValueSlot(value).Use(step);
                if (direction == Direction.Backward && differentiable.Contains(value))
                    GradientSlot(value).Use(step);
            }
            foreach (Value value in direction == Direction.Backward ? layer.Kept : [])
                ValueSlot(value).Use(step);
        }
    }

    private Slot ValueSlot(Value value) =>
        Values.TryGetValue(value, out Slot? slot) ? slot : Values[value] = SlotFor(value);

    private Slot GradientSlot(Value value) =>
        Gradients.TryGetValue(value, out Slot? slot) ? slot : Gradients[value] = SlotFor(value);

    private Slot SlotFor(Value value) =>
        new(value.IsShared ? 1 : batch, value.RowsIn(frames, Graph.Hop), value.Channels);

    public sealed record Step(Layer Layer, Direction Direction);
}
