namespace Nsf.Engine;

/// <summary>The parameters behind <see cref="GatedWeights"/>.</summary>
internal sealed record GatedWeightSets(WeightSet Dilated, WeightSet Residual, WeightSet Skip);

/// <summary>A <see cref="GatedLayer"/>, whose comment names u, g, p and r.</summary>
internal sealed record GatedBlock(
    Value Input, Value Condition, GatedWeightSets Weights, int Dilation, Value Output, Value SkipSum) : Layer
{
    private readonly Value u = Output.Beside("u", Condition.Channels), g = Output.Beside("g", Condition.Channels / 2);
    private readonly Value p = Output.Beside("p"), r = Output.Beside("r", SkipSum.Channels);
    private readonly Value uGradient = Output.Beside("du", Condition.Channels);
    private readonly Value gGradient = Output.Beside("dg", Condition.Channels / 2);

    // Serves all three products in turn.
    private readonly Value delta =
        Output.Beside("delta", Math.Max(Math.Max(Output.Channels, Condition.Channels), SkipSum.Channels));

    public float SkipScale { get; init; } = 1;

    public bool StartsSum { get; init; }

    public override Value[] Inputs => [Input, Condition];

    public override Value[] Outputs => [Output, SkipSum];

    public override Value[] Kept => [u, g, p, r];

    public override Value[] BackwardScratch => [uGradient, gGradient, delta];

    public override Value? State { get; } = HistoryRing.For(Input, Output, (Weights.Dilated.Taps - 1) * Dilation);

    public override bool HasParameters => true;

    public override long MultiplyAdds =>
        Weights.Dilated.Matrix.Length + Weights.Residual.Matrix.Length + Weights.Skip.Matrix.Length;

    public override void Forward(Pass pass)
    {
        var weights = new GatedWeights(pass[Weights.Dilated], pass[Weights.Residual], pass[Weights.Skip]);
        pass.Backend.Run(new GatedLayer(pass[Input], pass[Condition], weights, pass[Output], pass[SkipSum])
        {
            Dilation = Dilation,
            SkipScale = SkipScale,
            StartsSum = StartsSum,
            History = pass.HistoryOf(Input, State),
            Kept = pass.Kept(u) is null ? null : new GatedActivations(pass[u], pass[g], pass[p], pass[r]),
        });
        pass.Remember(Input, State);
    }

    public override void Backward(TrainingPass pass)
    {
        // The skip is taken after the residual sum, so it completes the output's gradient.
        ConvolveBackward skip = Through(pass, Weights.Skip, Output, r, pass.Gradient(SkipSum));
        pass.Propagate(skip with { Scale = SkipScale }, Output);
        Tensor gradient = pass.Gradient(Output);

        ConvolveBackward residual = Through(pass, Weights.Residual, g, p, gradient);
        pass.Backend.Run(residual with { InputGradient = pass[gGradient] });
        pass.Backend.Run(
            new GateBackward(pass[u], pass[Condition], pass[gGradient], pass[uGradient], pass.Gradient(Condition)));
        ConvolveBackward dilated = Through(pass, Weights.Dilated, Input, u, pass[uGradient]) with
        {
            Dilation = Dilation,
            FirstTap = -(Weights.Dilated.Taps - 1) * Dilation,
            Addend = gradient,
        };
        pass.Propagate(dilated, Input);
    }

    private ConvolveBackward Through(
        TrainingPass pass, WeightSet weights, Value input, Value activated, Tensor gradient) =>
        new(pass[input], pass[weights.Matrix], gradient, pass[delta] with { Channels = weights.Outputs })
        {
            Activated = pass[activated],
            WeightGradient = pass.Gradient(weights),
        };
}
