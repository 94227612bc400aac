namespace Nsf.Engine;

/// <summary>A <see cref="Magnitude"/>, whose output has a row for each bin of each frame.</summary>
internal sealed record MagnitudeLayer(Value Spectra, Value Output) : Layer
{
    public override Value[] Inputs => [Spectra];

    public override Value[] Outputs => [Output];

    private int Bins => Spectra.Channels / 2;

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass) => pass.Backend.Run(
        new MagnitudeBackward(Operation(pass), pass.Gradient(Output).WithChannels(Bins), pass.Gradient(Spectra)));

    private Magnitude Operation(Pass pass) => new(pass[Spectra], pass[Output].WithChannels(Bins));
}
