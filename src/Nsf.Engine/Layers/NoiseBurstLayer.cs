namespace Nsf.Engine;

/// <summary>A <see cref="NoiseBurst"/>. It needs the whole utterance, for the mean F0.</summary>
internal sealed record NoiseBurstLayer(Value Pitch, Value Noise, BurstShape Shape, Value Output) : Layer
{
    public override Value[] Inputs => [Pitch, Noise];

    public override Value[] Outputs => [Output];

    public override Order Order => Order.Whole;

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new NoiseBurst(pass[Pitch], pass[Noise], Shape, pass[Output]));
}
