namespace Nsf.Engine;

/// <summary>
/// The same floats in rows of another length. Input and output have equally many floats to a frame, so a frame's
/// channels can become rows, or its rows channels.
/// </summary>
internal sealed record ReshapeLayer(Value Input, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Copy(pass[Input].WithChannels(Output.Channels), pass[Output]));

    public override void Backward(TrainingPass pass) =>
        pass.AddGradient(Input, pass.Gradient(Output).WithChannels(Input.Channels));
}
