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
        if (!Sums)
        {
            PutSideBySide(pass);
            return;
        }
        for (int i = 0; i < Slices.Length; i++)
        {
            pass.Backend.Run(new Copy(pass[Slices[i].Value], pass[Output], Slices[i].Channels)
            {
                SourceChannel = Slices[i].First,
                Scale = Slices[i].Scale,
                TargetScale = i > 0 ? 1 : 0,
            });
        }
    }

    public override void Backward(TrainingPass pass)
    {
        for (int i = 0, channel = 0; i < Slices.Length; channel += Sums ? 0 : Slices[i].Channels, i++)
        {
            Value value = Slices[i].Value;
            if (!pass.NeedsGradient(value))
                continue;
            (Tensor gradient, bool isWritten) = Slices[i].Channels == value.Channels
                ? pass.GradientToSetOrAdd(value)
                : new Accumulator(pass.Gradient(value), IsWritten: true);
            pass.Backend.Run(new Copy(pass.Gradient(Output), gradient, Slices[i].Channels)
            {
                SourceChannel = channel,
                TargetChannel = Slices[i].First,
                Scale = Slices[i].Scale,
                TargetScale = isWritten ? 1 : 0,
            });
        }
    }

    private void PutSideBySide(Pass pass)
    {
        Concatenate.PartArray parts = default;
        for (int first = 0, channel = 0; first < Slices.Length; first += Concatenate.MostParts)
        {
            int count = Math.Min(Slices.Length - first, Concatenate.MostParts);
            for (int i = 0; i < count; i++)
            {
                (Value value, int start, int channels, float scale) = Slices[first + i];
                parts[i] = new Operand(pass[value], scale) { FirstChannel = start, Channels = channels };
            }
            var op = new Concatenate(pass[Output], channel, parts[..count]);
            pass.Backend.Run(op);
            channel += op.Channels;
        }
    }
}
