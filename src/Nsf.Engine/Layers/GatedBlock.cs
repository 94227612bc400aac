namespace Nsf.Engine;

/// <summary>The parameters behind <see cref="GatedWeights"/>.</summary>
internal sealed record GatedWeightSets(WeightSet Dilated, WeightSet Residual, WeightSet Skip)
{
    public GatedWeights In(Pass pass) => new(pass[Dilated], pass[Residual], pass[Skip]);
}

/// <summary>The graph's node for a <see cref="GatedLayer"/>, which defines the activations u, g, p and r.</summary>
internal sealed record GatedBlock(
    Value Input, Value Condition, GatedWeightSets Weights, int Dilation, Value Output, Value SkipSum) : Layer
{
    private readonly Value u = Output.Derive("u", Condition.Channels), g = Output.Derive("g", Condition.Channels / 2);
    private readonly Value p = Output.Derive("p"), r = Output.Derive("r", SkipSum.Channels);
    private readonly Value uGradient = Output.Derive("du", Condition.Channels);
    private readonly Value gGradient = Output.Derive("dg", Condition.Channels / 2);

    // Scratch for the backward passes of the skip, residual and dilated convolutions in turn.
    private readonly Value delta =
        Output.Derive("delta", Math.Max(Math.Max(Output.Channels, Condition.Channels), SkipSum.Channels));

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
        pass.Backend.Run(Operation(pass, keeps: pass.Kept(u) is not null));
        pass.UpdateHistory(Input, State);
    }

    /// <summary>No other layer reads a block's input, so the input's gradient is overwritten, not added to.</summary>
    public override void Backward(TrainingPass pass) => pass.Backend.Run(new GatedLayerBackward(
        Operation(pass, keeps: true),
        pass.Gradient(SkipSum),
        pass.GradientToSetOrAdd(Output),
        pass.GradientToSetOrAdd(Condition),
        pass.GradientToSetOrAdd(Input).Tensor,
        new GatedWeights(
            pass.Gradient(Weights.Dilated)!.Value,
            pass.Gradient(Weights.Residual)!.Value,
            pass.Gradient(Weights.Skip)!.Value),
        new GatedScratch(pass[uGradient], pass[gGradient], pass[delta])));

    private GatedLayer Operation(Pass pass, bool keeps) =>
        new(pass[Input], pass[Condition], Weights.In(pass), pass[Output], pass[SkipSum])
        {
            Dilation = Dilation,
            SkipScale = SkipScale,
            StartsSum = StartsSum,
            History = pass.HistoryOf(Input, State),
            Precision = pass.Precision,
            Kept = keeps ? new GatedActivations(pass[u], pass[g], pass[p], pass[r]) : null,
        };
}
