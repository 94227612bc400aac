namespace Nsf.Engine;

/// <summary><see cref="PeakPulses"/>.</summary>
internal sealed record PeakPulseLayer(PhaseValues Phase, Value Noise, float NoiseLevel, Value Output) : Layer
{
    public override Value[] Inputs => [Phase.Pitch, Phase.Starts, Noise];

    public override Value[] Outputs => [Output];

    /// <summary>A peak is found by comparing a sample with its neighbours.</summary>
    public override int Reach => 1;

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new PeakPulses(Phase.In(pass), pass[Noise], NoiseLevel, pass[Output]));
}
