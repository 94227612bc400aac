namespace Nsf.Engine;

/// <summary>What a training step writes. Passes that take turns may share it.</summary>
/// <param name="Arena">At least as long as the plan needs.</param>
/// <param name="Gradients">The gradients of all the parameters, as one row.</param>
/// <param name="Losses">A float for each <see cref="LossLayer"/>, as one row.</param>
internal sealed record TrainingMemory(DeviceBuffer Arena, Tensor Gradients, Tensor Losses);

/// <summary>
/// Runs a graph forwards and backwards over batches of one shape. The caller uploads the inputs, and calls
/// <see cref="Forward"/> and then <see cref="Backward"/>.
/// </summary>
internal sealed class TrainingPass(IBackend backend, GraphWeights weights, TrainingPlan plan, TrainingMemory memory)
    : Pass(backend, weights)
{
    private readonly DeviceBuffer arena = memory.Arena;

    // The values whose gradient has been written in this step.
    private readonly HashSet<Value> begun = new(plan.Gradients.Count);
    private bool keeping;

    public Tensor Gradients => memory.Gradients;

    public Tensor Losses => memory.Losses;

    public Value Output => plan.Graph.Output;

    public override Tensor? Natural => this[Value.Natural];

    public override Tensor this[Value value] => plan.Values[value].In(arena);

    public Tensor Loss(int term) => Losses with { Offset = Losses.Offset + term, Channels = 1 };

    /// <summary>Computes the output and, if no backward pass will follow, the losses.</summary>
    /// <param name="draws">Selects the random numbers. A stage that is recomputed gets the same ones again.</param>
    /// <param name="keeps">Whether <see cref="Backward"/> will follow.</param>
    public void Forward(NoiseSeed draws, bool keeps = true)
    {
        if (plan.Values.ContainsKey(Value.SecondDraw))
        {
            Run(plan.Steps.AsSpan(0, plan.StepsToOutput), draws with { Seed = ~draws.Seed }, keeps: false);
            Backend.Run(new Copy(this[Output], this[Value.SecondDraw]));
        }
        begun.Clear();
        Run(plan.Steps.AsSpan(0, plan.Graph.Layers.Count), draws, keeps);
    }

    /// <summary>
    /// Sets the losses, and the gradient of their sum: in <see cref="Gradients"/>, or else that of the plan's variable.
    /// Since <see cref="Forward"/>, the caller may have added the gradient of further losses to the output's.
    /// </summary>
    public void Backward()
    {
        if (plan.Variable is null)
            Backend.Fill(Gradients, 0);
        Run(plan.Steps.AsSpan(plan.Graph.Layers.Count), NoiseSeed, keeps: true);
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

    /// <summary>Whether a value depends on a parameter, or on the plan's variable.</summary>
    public bool NeedsGradient(Value value) => plan.Gradients.ContainsKey(value);

    public Tensor? GradientIfNeeded(Value value) => NeedsGradient(value) ? Gradient(value) : null;

    /// <summary>Adds to a value's gradient, if it needs one.</summary>
    public void AddGradient(Value value, Tensor addend)
    {
        if (!NeedsGradient(value))
            return;
        (Tensor gradient, bool isWritten) = GradientToSetOrAdd(value);
        Backend.Run(new Copy(addend, gradient) { TargetScale = isWritten ? 1 : 0 });
    }

    /// <summary>
    /// A value's gradient without clearing it. The caller must overwrite it if this is the step's first write, and
    /// otherwise add to it.
    /// </summary>
    public Accumulator GradientToSetOrAdd(Value value) => new(plan.Gradients[value].In(arena), !begun.Add(value));

    public Tensor Gradient(Parameter parameter) => parameter.In(Gradients.Buffer);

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
            Tensor gradient = slot.In(arena) with { Batch = op.Input.Batch, Time = op.Input.Time };
            op = op with { InputGradient = gradient };
            if (!begun.Add(input))
            {
                if (op.Addend is { } addend)
                    Backend.Run(new Copy(addend, gradient) { TargetScale = 1 });
                op = op with { Addend = gradient };
            }
        }
        Backend.Run(op.InputGradient is null ? op with { Addend = null } : op);
    }

    private void Run(ReadOnlySpan<TrainingPlan.Step> steps, NoiseSeed draws, bool keeps)
    {
        NoiseSeed = draws;
        foreach (TrainingPlan.Step step in steps)
        {
            keeping = keeps && step.Direction == TrainingPlan.Direction.Keeping;
            if (step.Direction == TrainingPlan.Direction.Backward)
                step.Layer.Backward(this);
            else
                step.Layer.Forward(this);
        }
    }
}
