namespace Nsf.Engine;

/// <summary><see cref="PeakPulses"/>.</summary>
internal sealed record PeakPulseLayer(PhaseValues Phase, Value Noise, float NoiseLevel, Value Output) : Layer
{
    public override Value[] Inputs => [Phase.Pitch, Phase.Starts, Noise];

    public override Value[] Outputs => [Output];

    /// <summary>A peak is found by comparing a sample with its neighbours.</summary>
    public override Halo HaloOf(Value input) => input == Noise ? default : new(1, 1);

    public override void Forward(Pass pass)
    {
        (PhaseTrack track, Halo halo) = (Phase.In(pass), pass.HaloOf(Phase.Pitch));
        track = track with { Pitch = track.Pitch.Including(halo), Starts = track.Starts.Including(halo) };
        pass.Backend.Run(new PeakPulses(track, pass[Noise], NoiseLevel, pass[Output]) { FirstFrame = halo.Before });
    }
}
