namespace Nsf.Engine;

/// <summary>A <see cref="Noise"/>. Each one in a graph has its own stream.</summary>
internal sealed record NoiseLayer(uint Stream, Distribution Distribution, Value Output) : Layer
{
    public override Value[] Inputs => [];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Run(new Noise(pass[Output], pass.NoiseSeed.Seed, Stream)
    {
        Distribution = Distribution,
        FirstRow = pass.PositionOf(Output),
        FirstSequence = pass.NoiseSeed.FirstSequence,
    });
}
