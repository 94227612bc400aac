namespace Nsf.Engine;

/// <summary>Equation 1: <see cref="Sines"/>.</summary>
internal sealed record SineLayer(
    PhaseValues Phase, Value InitialPhase, Value Noise, SourceAmplitudes Levels, Value Output)
    : Layer
{
    private readonly Value fitted = InitialPhase.Derive("best");

    /// <summary>Whether training replaces the fundamental's initial phase by the <see cref="BestPhase"/>.</summary>
    public bool FitsPhase { get; init; }

    public override Value[] Inputs => [Phase.Pitch, Phase.Starts, InitialPhase, Noise];

    public override Value[] Outputs => [Output];

    public override Value[] ForwardScratch => [fitted];

    public override void Forward(Pass pass)
    {
        Tensor initial = pass[InitialPhase];
        if (FitsPhase && pass.Natural is { } natural)
        {
            pass.Backend.Run(new Copy(initial, pass[fitted]));
            pass.Backend.Run(new BestPhase(Phase.In(pass), natural, pass[fitted]));
            initial = pass[fitted];
        }
        pass.Backend.Run(new Sines(Phase.In(pass), initial, pass[Noise], Levels, pass[Output]));
    }
}
