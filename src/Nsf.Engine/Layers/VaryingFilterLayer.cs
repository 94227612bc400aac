namespace Nsf.Engine;

/// <summary>A <see cref="VaryingFilter"/>, with taps for each sample, for each frame or for the utterance.</summary>
internal sealed record VaryingFilterLayer(Value Input, Value Taps, Value Output) : Layer
{
    /// <summary>Whether the taps are interpolated linearly between frames. Only for taps at frame rate.</summary>
    public bool Interpolate { get; init; }

    public Value? Addend { get; init; }

    public override Value[] Inputs => Addend is null ? [Input, Taps] : [Input, Taps, Addend];

    public override Value[] Outputs => [Output];

    public override Value? State { get; } = HistoryRing.For(Input, Output, Taps.Channels - 1);

    public override long MultiplyAdds => Taps.Channels * (Interpolate ? 2 : 1);

    public override Halo HaloOf(Value input) => new(0, Interpolate && input == Taps ? 1 : 0);

    public override void Forward(Pass pass)
    {
        pass.Backend.Run(Operation(pass) with { History = pass.HistoryOf(Input, State) });
        pass.UpdateHistory(Input, State);
    }

    public override void Backward(TrainingPass pass)
    {
        Tensor gradient = pass.Gradient(Output);
        if (Addend is not null && pass.GradientIfNeeded(Addend) is { } addendGradient)
            pass.Backend.Run(new Copy(gradient, addendGradient) { TargetScale = 1 });
        pass.Backend.Run(new VaryingFilterBackward(
            Operation(pass), gradient, pass.GradientIfNeeded(Input), pass.GradientIfNeeded(Taps)));
    }

    private VaryingFilter Operation(Pass pass)
    {
        Tensor taps = pass[Taps].Including(pass.HaloOf(Taps));
        int hop = pass[Input].Time / pass[Taps].Time;
        return new VaryingFilter(pass[Input], taps, hop, pass[Output])
        {
            Interpolate = Interpolate,
            Addend = Addend is null ? null : pass[Addend],
        };
    }
}
