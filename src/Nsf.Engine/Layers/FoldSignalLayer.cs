namespace Nsf.Engine;

/// <summary>A <see cref="FoldSignal"/>.</summary>
internal sealed record FoldSignalLayer(Value Input, Value Output, FoldSignal Options) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(Options with { Input = pass[Input], Output = pass[Output] });

    public override void Backward(TrainingPass pass) => pass.Backend.Run(
        new FoldSignalBackward(Options with { Input = pass.Gradient(Input), Output = pass.Gradient(Output) }));
}
