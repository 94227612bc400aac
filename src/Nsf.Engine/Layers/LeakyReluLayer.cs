namespace Nsf.Engine;

/// <summary>A <see cref="LeakyRelu"/>.</summary>
internal sealed record LeakyReluLayer(Value Input, float Slope, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new LeakyRelu(pass[Input], Slope, pass[Output]));

    public override void Backward(TrainingPass pass)
    {
        Tensor gradient = pass.GradientToSetOrAdd(Input, out bool adds);
        pass.Backend.Run(new LeakyReluBackward(pass[Input], Slope, pass.Gradient(Output), gradient, adds));
    }
}
