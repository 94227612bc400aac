namespace Nsf.Engine;

/// <summary>A <see cref="WeightNorm"/>. Its output is one matrix for the whole batch.</summary>
internal sealed record WeightNormLayer(string Name, Parameter Direction, Parameter Gains) : Layer
{
    public Value Output { get; } = new(Name, Rate.Utterance, Gains.Length, Direction.AsMatrix.Rows) { IsShared = true };

    public override Value[] Inputs => [];

    public override Value[] Outputs => [Output];

    public override bool HasParameters => true;

    /// <summary>The output's tensor, or its gradient's, as [taps, inputs, outputs].</summary>
    public Tensor Shaped(Tensor matrix) => matrix with { Batch = Direction.Shape[0], Time = Direction.Shape[1] };

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new WeightNorm(pass[Direction], pass[Gains], Shaped(pass[Output])));

    public override void Backward(TrainingPass pass) => pass.Backend.Run(new WeightNormBackward(
        pass[Direction], pass[Gains], Shaped(pass.Gradient(Output)), pass.Gradient(Direction), pass.Gradient(Gains)));
}
