namespace Nsf.Engine;

/// <summary>Some channels of a value, times a constant.</summary>
internal sealed record Slice(Value Value, int First, int Channels, float Scale = 1)
{
    public static implicit operator Slice(Value value) => new(value, 0, value.Channels);
}

/// <summary>Slices of other values, either summed or side by side.</summary>
internal sealed record MixLayer(Slice[] Slices, bool Sums, Value Output) : Layer
{
    public override Value[] Inputs => [.. Slices.Select(slice => slice.Value)];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass)
    {
        for (int i = 0, channel = 0; i < Slices.Length; channel += Sums ? 0 : Slices[i].Channels, i++)
        {
            pass.Backend.Run(new Copy(pass[Slices[i].Value], pass[Output], Slices[i].Channels)
            {
                SourceChannel = Slices[i].First,
                TargetChannel = channel,
                Scale = Slices[i].Scale,
                Keep = Sums && i > 0 ? 1 : 0,
            });
        }
    }

    public override void Backward(TrainingPass pass)
    {
        for (int i = 0, channel = 0; i < Slices.Length; channel += Sums ? 0 : Slices[i].Channels, i++)
        {
            if (Slices[i].Channels == Output.Channels && Slices[i].Value.Channels == Output.Channels)
            {
                pass.AddGradient(Slices[i].Value, pass.Gradient(Output), Slices[i].Scale);
                continue;
            }
            if (pass.GradientIfNeeded(Slices[i].Value) is not { } gradient)
                continue;
            pass.Backend.Run(new Copy(pass.Gradient(Output), gradient, Slices[i].Channels)
            {
                SourceChannel = channel,
                TargetChannel = Slices[i].First,
                Scale = Slices[i].Scale,
                Keep = 1,
            });
        }
    }
}
