namespace Nsf.Engine;

/// <summary>A <see cref="Greater"/>. Neither input may depend on a parameter.</summary>
internal sealed record GreaterLayer(Value Input, Value Threshold, Value Output) : Layer
{
    public override Value[] Inputs => [Input, Threshold];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Greater(pass[Input], pass[Threshold], pass[Output]));
}
