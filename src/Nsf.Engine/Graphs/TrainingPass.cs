namespace Nsf.Engine;

/// <summary>
/// Runs a graph forwards and backwards over batches of one shape, in memory that is allocated once. The caller uploads
/// the inputs, calls <see cref="Forward"/>, adds to the output's gradient, and calls <see cref="Backward"/>.
/// </summary>
internal sealed class TrainingPass : Pass, IDisposable
{
    private readonly TrainingPlan plan;
    private readonly int forwardSteps;
    private readonly DeviceBuffer arena, gradients;

    // The values whose gradient has been written in this step.
    private readonly HashSet<Value> begun;
    private bool keeping;

    public TrainingPass(Graph graph, GraphWeights weights, TrainingPlan plan)
        : base(weights)
    {
        this.plan = plan;
        forwardSteps = graph.Layers.Count;
        begun = new HashSet<Value>(plan.Gradients.Count);
        arena = Backend.Allocate(plan.ArenaLength);
        try
        {
            gradients = Backend.Allocate(graph.ParameterLength);
        }
        catch (DeviceMemoryException)
        {
            arena.Dispose();
            throw;
        }
    }

    /// <summary>The gradients of all the parameters, as one row.</summary>
    public Tensor Gradients => Tensor.Flat(gradients);

    public Tensor Target => plan.Natural.In(arena);

    public override Tensor? Natural => Target;

    public override Tensor this[Value value] => plan.Values[value].In(arena);

    /// <param name="draws">Selects the random numbers. A stage that is recomputed gets the same ones again.</param>
    /// <param name="keeps">Whether <see cref="Backward"/> will follow.</param>
    public void Forward(NoiseSeed draws, bool keeps = true)
    {
        NoiseSeed = draws;
        begun.Clear();
        foreach (TrainingPlan.Step step in plan.Steps.AsSpan(0, forwardSteps))
            Run(step, keeps);
    }

    /// <summary>Sets <see cref="Gradients"/>.</summary>
    public void Backward()
    {
        Backend.Fill(Gradients, 0);
        foreach (TrainingPlan.Step step in plan.Steps.AsSpan(forwardSteps))
            Run(step, keeps: true);
    }

    public override Tensor? Kept(Value value) => keeping ? this[value] : null;

    /// <summary>A value's gradient so far, to read or to add to.</summary>
    public Tensor Gradient(Value value)
    {
        Tensor gradient = plan.Gradients[value].In(arena);
        if (begun.Add(value))
            Backend.Fill(gradient, 0);
        return gradient;
    }

    /// <summary>Whether a value depends on a parameter.</summary>
    public bool NeedsGradient(Value value) => plan.Gradients.ContainsKey(value);

    public Tensor? GradientIfNeeded(Value value) => NeedsGradient(value) ? Gradient(value) : null;

    /// <summary>Adds to a value's gradient, if it needs one.</summary>
    public void AddGradient(Value value, Tensor addend, float scale = 1)
    {
        if (!NeedsGradient(value))
            return;
        (Tensor gradient, bool isWritten) = GradientToSetOrAdd(value);
        Backend.Run(new Copy(addend, gradient) { Scale = scale, Keep = isWritten ? 1 : 0 });
    }

    /// <summary>
    /// A value's gradient without clearing it. The caller must overwrite it if this is the step's first write, and
    /// otherwise add to it.
    /// </summary>
    public Accumulator GradientToSetOrAdd(Value value) => new(plan.Gradients[value].In(arena), !begun.Add(value));

    public Tensor Gradient(Parameter parameter) => parameter.In(gradients);

    public Weights? Gradient(WeightSet set) =>
        set.IsFixed ? null : new Weights(Gradient(set.Matrix), set.Bias is { } bias ? Gradient(bias) : null);

    /// <summary>
    /// Runs a convolution's backward pass, adding the result and the operation's own addend to the input's gradient.
    /// The first write to a gradient overwrites it, which saves clearing it and reading it back.
    /// </summary>
    public void Propagate(ConvolveBackward op, Value input)
    {
        if (plan.Gradients.TryGetValue(input, out Slot? slot))
        {
            Tensor gradient = slot.In(arena);
            op = op with { InputGradient = gradient };
            if (!begun.Add(input))
            {
                if (op.Addend is { } addend)
                    Backend.Run(new Copy(addend, gradient) { Keep = 1 });
                op = op with { Addend = gradient };
            }
        }
        Backend.Run(op.InputGradient is null ? op with { Addend = null } : op);
    }

    public void Dispose()
    {
        arena.Dispose();
        gradients.Dispose();
    }

    private void Run(TrainingPlan.Step step, bool keeps)
    {
        keeping = keeps && step.Direction == TrainingPlan.Direction.Keeping;
        if (step.Direction == TrainingPlan.Direction.Backward)
            step.Layer.Backward(this);
        else
            step.Layer.Forward(this);
    }
}
