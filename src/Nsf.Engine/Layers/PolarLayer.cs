namespace Nsf.Engine;

/// <summary>A <see cref="Polar"/>.</summary>
internal sealed record PolarLayer(Value Input, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new Polar(pass[Input], pass[Output]));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new PolarBackward(pass[Output], pass.Gradient(Output), pass.Gradient(Input)));
}
