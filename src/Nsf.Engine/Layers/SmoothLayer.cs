namespace Nsf.Engine;

/// <summary>A <see cref="Smooth"/>.</summary>
internal sealed record SmoothLayer(Value Input, int Width, Edges Edges, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override int Reach => Width / 2;

    public override void Forward(Pass pass) => pass.Backend.Run(new Smooth(pass[Input], pass[Output], Width, Edges));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new SmoothBackward(pass.Gradient(Output), pass.Gradient(Input), Width, Edges));
}
