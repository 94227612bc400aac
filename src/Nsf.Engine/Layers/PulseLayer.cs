namespace Nsf.Engine;

/// <summary><see cref="Pulses"/>.</summary>
internal sealed record PulseLayer(PhaseValues Phase, float Amplitude, Value Output) : Layer
{
    public Value? InitialPhase { get; init; }

    public override Value[] Inputs =>
        InitialPhase is null ? [Phase.Pitch, Phase.Starts] : [Phase.Pitch, Phase.Starts, InitialPhase];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new Pulses(Phase.In(pass), Amplitude, pass[Output])
    {
        InitialPhase = InitialPhase is null ? null : pass[InitialPhase],
    });
}
