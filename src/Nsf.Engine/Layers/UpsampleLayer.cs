namespace Nsf.Engine;

/// <summary>An <see cref="Upsample"/>, from frames to samples.</summary>
internal sealed record UpsampleLayer(Value Input, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new Upsample(pass[Input], pass[Output]));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new UpsampleBackward(pass.Gradient(Output), pass.Gradient(Input)));
}
