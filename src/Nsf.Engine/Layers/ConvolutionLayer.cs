namespace Nsf.Engine;

/// <summary>A <see cref="Convolve"/>: centred on its output's row, or with a causal dilation, ending at it.</summary>
internal sealed record ConvolutionLayer(Value Input, WeightSet Weights, Value Output, int? CausalDilation = null)
    : Layer
{
    private readonly Value activated = Output.Beside("activated"), delta = Output.Beside("delta");

    public Activation Activation { get; init; }

    /// <summary>Added after the activation.</summary>
    public Value? Residual { get; init; }

    /// <summary>Added after the activation, each row repeated if it has fewer rows than the output.</summary>
    public Value? Condition { get; init; }

    /// <summary>The rows from one tap to the next. Set it only on a centred layer.</summary>
    public int Dilation { get; init; } = CausalDilation ?? 1;

    public int FirstTap => CausalDilation is null ? -Reach : -(Weights.Taps - 1) * Dilation;

    public override Value[] Inputs => [Input, .. new[] { Residual, Condition }.OfType<Value>()];

    public override Value[] Outputs => [Output];

    public override Value[] Kept => KeepsActivated ? [activated] : [];

    public override Value[] BackwardScratch => [delta];

    public override Value? State { get; } = HistoryRing.For(Input, Output, (Weights.Taps - 1) * (CausalDilation ?? 0));

    public override int Reach => CausalDilation is null ? Weights.Taps / 2 * Dilation : 0;

    public override bool HasParameters => !Weights.IsFixed;

    public override long MultiplyAdds => Weights.Matrix.Length;

    /// <summary>With nothing added, the output is itself the activation.</summary>
    private bool KeepsActivated => Activation == Activation.Tanh && (Residual ?? Condition) is not null;

    public override void Forward(Pass pass)
    {
        pass.Backend.Run(new Convolve(pass[Input], pass[Weights], pass[Output])
        {
            Dilation = Dilation,
            FirstTap = FirstTap,
            Activation = Activation,
            Residual = Residual is null ? null : pass[Residual],
            Condition = Condition is null ? null : pass[Condition],
            Activated = KeepsActivated ? pass.Kept(activated) : null,
            History = pass.HistoryOf(Input, State),
        });
        pass.Remember(Input, State);
    }

    public override void Backward(TrainingPass pass)
    {
        Tensor gradient = pass.Gradient(Output);
        if (Condition is not null && pass.GradientIfNeeded(Condition) is { } conditionGradient)
            pass.Backend.Run(new UpsampleBackward(gradient, conditionGradient));
        if (Residual is not null && Residual != Input && pass.GradientIfNeeded(Residual) is { } residualGradient)
            pass.Backend.Run(new Copy(gradient, residualGradient) { Keep = 1 });
        var op = new ConvolveBackward(pass[Input], pass[Weights.Matrix], gradient, pass[delta])
        {
            Dilation = Dilation,
            FirstTap = FirstTap,
            Activated = Activation == Activation.None ? null : pass[KeepsActivated ? activated : Output],
            WeightGradient = pass.Gradient(Weights),
            Addend = Residual == Input ? gradient : null,
        };
        pass.Propagate(op, Input);
    }
}
