namespace Nsf.Engine;

/// <summary>The paper's <c>e * b + a</c>: a <see cref="Transform"/>.</summary>
internal sealed record TransformLayer(Value Signal, Value Coefficients, Value Output) : Layer
{
    public override Value[] Inputs => [Signal, Coefficients];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Transform(pass[Signal], pass[Coefficients], pass[Output]));

    public override void Backward(TrainingPass pass) => pass.Backend.Run(new TransformBackward(
        pass[Signal],
        pass[Coefficients],
        pass.Gradient(Output),
        pass.GradientIfNeeded(Signal),
        pass.Gradient(Coefficients)));
}
