namespace Nsf.Engine;

/// <summary>
/// A <see cref="SpectralGain"/>. The interpolation is a constant, packed as a <see cref="BandMatrix"/>.
/// </summary>
internal sealed record SpectralGainLayer(Value Spectra, Parameter Interpolation, Value Gains, Value Output) : Layer
{
    public Value? Phases { get; init; }

    public Value? Addend { get; init; }

    public override Value[] Inputs => [Spectra, Gains, .. new[] { Phases, Addend }.OfType<Value>()];

    public override Value[] Outputs => [Output];

    public override Cut Cut => Cut.BetweenFrames;

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass)
    {
        Tensor gradient = pass.Gradient(Output);
        if (Addend is not null)
            pass.AddGradient(Addend, gradient);
        pass.Backend.Run(new SpectralGainBackward(Operation(pass), gradient, pass.Gradient(Gains))
        {
            PhasesGradient = Phases is null ? null : pass.GradientIfNeeded(Phases),
            SpectraGradient = pass.GradientIfNeeded(Spectra),
        });
    }

    private SpectralGain Operation(Pass pass) =>
        new(pass[Spectra], new BandMatrix(pass[Interpolation], Spectra.Channels / 2), pass[Gains], pass[Output])
        {
            Phases = Phases is null ? null : pass[Phases],
            Addend = Addend is null ? null : pass[Addend],
        };
}
