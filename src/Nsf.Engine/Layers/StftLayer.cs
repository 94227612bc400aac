namespace Nsf.Engine;

/// <summary>The frames of a graph's short-time spectra, as <see cref="StftOperands"/> defines them.</summary>
/// <param name="Window">A constant, [length].</param>
/// <param name="Shift">Samples from one frame to the next, which divide the graph's hop.</param>
/// <param name="DftSize">A power of two.</param>
/// <param name="FirstSample">Where frame 0 starts: 0 or before.</param>
internal sealed record StftSettings(Parameter Window, int Shift, int DftSize, int FirstSample)
{
    public int Bins => DftSize / 2 + 1;

    /// <summary>The samples by which a frame's window extends beyond its own shift.</summary>
    public Halo Halo => new(Math.Max(-FirstSample, 0), Math.Max(FirstSample + Window.Length - Shift, 0));

    public StftOperands Operands(Pass pass, Tensor signal, Tensor spectra) =>
        new(new Framing(pass[Window], Shift, DftSize), FirstSample, signal, spectra);

    /// <summary>The operands of a forward pass. The one that is read includes its halo.</summary>
    public StftOperands Operands(Pass pass, Value signal, Value spectra, bool isInverse)
    {
        Halo samples = isInverse ? default : pass.HaloOf(signal), frames = isInverse ? pass.HaloOf(spectra) : default;
        long start = (pass.PositionOf(spectra) - frames.Before) * Shift - (pass.PositionOf(signal) - samples.Before);
        return Operands(pass, pass[signal].Including(samples), pass[spectra].Including(frames)) with
        {
            FirstSample = FirstSample + (int)start,
        };
    }
}

/// <summary>An <see cref="Stft"/>.</summary>
internal sealed record StftLayer(Value Signal, StftSettings Frames, Value Spectra) : Layer
{
    public override Value[] Inputs => [Signal];

    public override Value[] Outputs => [Spectra];

    public override Halo HaloOf(Value input) => Frames.Halo;

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Stft(Frames.Operands(pass, Signal, Spectra, isInverse: false)));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new StftBackward(Frames.Operands(pass, pass.Gradient(Signal), pass.Gradient(Spectra))));
}

/// <summary>An <see cref="InverseStft"/>.</summary>
internal sealed record InverseStftLayer(Value Spectra, StftSettings Frames, Value Signal) : Layer
{
    public override Value[] Inputs => [Spectra];

    public override Value[] Outputs => [Signal];

    public override Cut Cut => Cut.BetweenOutputRows;

    public override Halo HaloOf(Value input) => new(Frames.Halo.After, Frames.Halo.Before);

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new InverseStft(Frames.Operands(pass, Signal, Spectra, isInverse: true)));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new InverseStftBackward(Frames.Operands(pass, pass.Gradient(Signal), pass.Gradient(Spectra))));
}
