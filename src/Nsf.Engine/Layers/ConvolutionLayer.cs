namespace Nsf.Engine;

/// <summary>
/// A <see cref="Convolve"/>. It is causal if a causal dilation is given, and otherwise centred on the output's row.
/// </summary>
internal sealed record ConvolutionLayer(Value Input, WeightSet Weights, Value Output, int? CausalDilation = null)
    : Layer
{
    private readonly Value activated = Output.Derive("activated"), delta = Output.Derive("delta");

    /// <inheritdoc cref="Convolve.InputSlope"/>
    public float InputSlope { get; init; } = 1;

    public Activation Activation { get; init; }

    /// <summary>Added after the activation.</summary>
    public Value? Residual { get; init; }

    /// <summary>Added after the activation, each row repeated if it has fewer rows than the output.</summary>
    public Value? Condition { get; init; }

    /// <summary>
    /// The rows from one tap to the next. Set this, <see cref="TapsBehind"/> and <see cref="IsTiled"/> only on a
    /// centred layer.
    /// </summary>
    public int Dilation { get; init; } = CausalDilation ?? 1;

    /// <summary>The taps before the output's own row.</summary>
    public int TapsBehind { get; init; } = CausalDilation is null ? Weights.Taps / 2 : Weights.Taps - 1;

    /// <summary>As <see cref="Convolve.IsTiled"/>, which is faster but needs a wider halo.</summary>
    public bool IsTiled { get; init; }

    /// <summary>
    /// If present, the rows of a frame. Each frame is then a sequence by itself, so no tap reads another frame's rows.
    /// </summary>
    public int? WithinFramesOf { get; init; }

    /// <inheritdoc cref="Convolve.LeastBits"/>
    public int LeastBits { get; init; }

    public int FirstTap => -TapsBehind * Dilation;

    public override Value[] Inputs => [Input, .. new[] { Residual, Condition }.OfType<Value>()];

    public override Value[] Outputs => [Output];

    public override Value[] Kept => KeepsActivated ? [activated] : [];

    public override Value[] BackwardScratch => [delta];

    public override Value? State { get; } = HistoryRing.For(Input, Output, (Weights.Taps - 1) * (CausalDilation ?? 0));

    public override Cut Cut => WithinFramesOf is null ? base.Cut : Cut.BetweenFrames;

    public override bool HasParameters => !Weights.IsFixed;

    public override long MultiplyAdds => Weights.Matrix.Length;

    /// <summary>
    /// Whether the tanh's result must be saved separately. With no residual or condition, the output is that result.
    /// </summary>
    private bool KeepsActivated => Activation == Activation.Tanh && (Residual ?? Condition) is not null;

    public override Halo HaloOf(Value input)
    {
        int tile = IsTiled ? Convolve.TileRows - 1 : 0, tapsAhead = Weights.Taps - 1 - TapsBehind;
        return input == Input && CausalDilation is null && WithinFramesOf is null
            ? new Halo((TapsBehind + tile) * Dilation, (tapsAhead + tile) * Dilation)
            : default;
    }

    public override void Forward(Pass pass)
    {
        int parts = PartsIn(pass);
        long position = WithinFramesOf is null ? pass.PositionOf(Input) : 0;
        pass.Backend.Run(Operation(pass, pass[Input].Split(parts), pass[Output].Split(parts), position) with
        {
            Halo = pass.HaloOf(Input),
            Residual = Residual is null ? null : pass[Residual].Split(parts),
            Condition = Condition is null ? null : pass[Condition].Split(parts),
            Activated = KeepsActivated ? pass.Kept(activated)?.Split(parts) : null,
            History = pass.HistoryOf(Input, State),
        });
        pass.UpdateHistory(Input, State);
    }

    public override void Backward(TrainingPass pass)
    {
        Tensor gradient = pass.Gradient(Output);
        bool addsInput = Residual == Input;
        if (Condition is not null && pass.GradientIfNeeded(Condition) is { } conditionGradient)
            pass.Backend.Run(new UpsampleBackward(gradient, conditionGradient));
        if (Residual is not null && !addsInput)
            pass.AddGradient(Residual, gradient);
        int parts = PartsIn(pass);
        var op = new ConvolveBackward(
            pass[Input].Split(parts), pass[Weights.Matrix], gradient.Split(parts),
            pass[delta].Split(parts))
        {
            Dilation = Dilation,
            FirstTap = FirstTap,
            InputSlope = InputSlope,
            Precision = PrecisionIn(pass),
            Activated = Activation == Activation.None ? null : pass[KeepsActivated ? activated : Output].Split(parts),
            WeightGradient = pass.Gradient(Weights),
            Addend = addsInput ? gradient.Split(parts) : null,
        };
        pass.Propagate(op, Input);
    }

    /// <summary>This layer's operation on the rows from one on, with nothing added to its output.</summary>
    public Convolve Operation(Pass pass, Tensor input, Tensor output, long first) => new(input, pass[Weights], output)
    {
        Dilation = Dilation,
        FirstTap = FirstTap,
        InputSlope = InputSlope,
        Activation = Activation,
        Precision = PrecisionIn(pass),
        LeastBits = LeastBits,
        Position = first,
        IsTiled = IsTiled,
    };

    private int PartsIn(Pass pass) => pass[Input].Time / WithinFramesOf ?? 1;

    /// <summary>
    /// Two more kinds of layer always use float32. A fixed matrix, such as a DFT, may need full precision. A frame-rate
    /// layer costs little, and all the layers after it magnify its errors.
    /// </summary>
    private Precision PrecisionIn(Pass pass) =>
        LeastBits > Convolve.IntegerBits || Weights.IsFixed || Input.Rate == Rate.Frame
            ? Precision.Exact
            : pass.Precision;
}
