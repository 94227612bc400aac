namespace Nsf.Engine;

/// <summary>A <see cref="MelError"/>. The bank is a constant, packed as a <see cref="BandMatrix"/>.</summary>
internal sealed record MelErrorLayer(Value Spectra, Parameter Bank, Value? Target, Value Output) : Layer
{
    public required float Floor { get; init; }

    public required float Limit { get; init; }

    public override Value[] Inputs => Target is null ? [Spectra] : [Spectra, Target];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new MelErrorBackward(Operation(pass), pass.Gradient(Output), pass.Gradient(Spectra)));

    private MelError Operation(Pass pass) => new(
        pass[Spectra], new BandMatrix(pass[Bank], Spectra.Channels / 2), Target is null ? null : pass[Target], Floor,
        Limit, pass[Output]);
}
