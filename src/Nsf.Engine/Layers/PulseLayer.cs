namespace Nsf.Engine;

/// <summary><see cref="Pulses"/>.</summary>
internal sealed record PulseLayer(PhaseValues Phase, float Amplitude, Value Output) : Layer
{
    public override Value[] Inputs => [Phase.Pitch, Phase.Starts];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new Pulses(Phase.In(pass), Amplitude, pass[Output]));
}
