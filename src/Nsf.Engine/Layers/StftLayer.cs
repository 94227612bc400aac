namespace Nsf.Engine;

/// <summary>The frames of a graph's short-time spectra, as <see cref="StftOperands"/> defines them.</summary>
/// <param name="Window">A constant, [length].</param>
/// <param name="Shift">Samples from one frame to the next, which divide the graph's hop.</param>
/// <param name="DftSize">A power of two.</param>
/// <param name="FirstSample">Where frame 0 starts: 0 or before.</param>
internal sealed record StftFrames(Parameter Window, int Shift, int DftSize, int FirstSample)
{
    public int Bins => DftSize / 2 + 1;

    /// <summary>
    /// The samples by which a frame's window extends beyond its own shift, on the side where it extends further.
    /// </summary>
    public int Overhang => Math.Max(-FirstSample, FirstSample + Window.Length - Shift);

    public StftOperands Operands(Pass pass, Tensor signal, Tensor spectra) =>
        new(new Framing(pass[Window], Shift, DftSize), FirstSample, signal, spectra);
}

/// <summary>An <see cref="Stft"/>.</summary>
internal sealed record StftLayer(Value Signal, StftFrames Frames, Value Spectra) : Layer
{
    public override Value[] Inputs => [Signal];

    public override Value[] Outputs => [Spectra];

    public override int Reach => Frames.Overhang;

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Stft(Frames.Operands(pass, pass[Signal], pass[Spectra])));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new StftBackward(Frames.Operands(pass, pass.Gradient(Signal), pass.Gradient(Spectra))));
}

/// <summary>An <see cref="InverseStft"/>.</summary>
internal sealed record InverseStftLayer(Value Spectra, StftFrames Frames, Value Signal) : Layer
{
    public override Value[] Inputs => [Spectra];

    public override Value[] Outputs => [Signal];

    public override int Reach => Frames.Overhang;

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new InverseStft(Frames.Operands(pass, pass[Signal], pass[Spectra])));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new InverseStftBackward(Frames.Operands(pass, pass.Gradient(Signal), pass.Gradient(Spectra))));
}
