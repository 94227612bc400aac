namespace Nsf.Engine;

/// <summary>A <see cref="SincTaps"/>.</summary>
internal sealed record SincTapsLayer(Value Cutoff, Value Low, Value High) : Layer
{
    public override Value[] Inputs => [Cutoff];

    public override Value[] Outputs => [Low, High];

    public override void Forward(Pass pass) => pass.Backend.Run(new SincTaps(pass[Cutoff], pass[Low], pass[High]));

    public override void Backward(TrainingPass pass) => pass.Backend.Run(
        new SincTapsBackward(pass[Cutoff], pass.Gradient(Low), pass.Gradient(High), pass.Gradient(Cutoff)));
}
