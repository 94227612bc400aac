namespace Nsf.Engine;

/// <summary>The values behind a <see cref="PhaseTrack"/>.</summary>
internal sealed record PhaseValues(Value Pitch, Value Starts, int Hop, int SampleRate)
{
    public PhaseTrack In(Pass pass) => new(pass[Pitch], pass[Starts], Hop, SampleRate);
}

/// <summary>The phase sum of equation 1: a <see cref="ScanPhase"/>.</summary>
internal sealed record PhaseLayer(PhaseValues Phase, bool Restart) : Layer
{
    public override Value[] Inputs => [Phase.Pitch];

    public override Value[] Outputs => [Phase.Starts];

    public override Value? State { get; } = new($"{Phase.Starts.Name}.carry", Rate.Utterance, 2);

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new ScanPhase(Phase.In(pass)) { Restart = Restart, Carry = pass.State(State) });
}
