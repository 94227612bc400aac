namespace Nsf.Engine;

/// <summary>
/// The <see cref="Moments"/> for a <see cref="NormalizeLayer"/>. They are a layer of their own because only they need
/// the whole utterance.
/// </summary>
internal sealed record MomentsLayer(Value Input, float Epsilon, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override Order Order => Order.Whole;

    public override void Forward(Pass pass) => pass.Backend.Run(new Moments(pass[Input], pass[Output], Epsilon));

    /// <summary>The normalisation's own backward pass includes the path through the moments.</summary>
    public override void Backward(TrainingPass pass)
    {
    }
}

/// <summary>A <see cref="Normalize"/>.</summary>
internal sealed record NormalizeLayer(Value Input, Value Moments, Parameter Gain, Parameter Shift, Value Output) : Layer
{
    public override Value[] Inputs => [Input, Moments];

    public override Value[] Outputs => [Output];

    public override bool HasParameters => true;

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass) => pass.Backend.Run(new NormalizeBackward(
        Operation(pass), pass.Gradient(Output), pass.Gradient(Input), pass.Gradient(Gain), pass.Gradient(Shift)));

    private Normalize Operation(Pass pass) => new(pass[Input], pass[Moments], pass[Gain], pass[Shift], pass[Output]);
}
