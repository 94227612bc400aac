namespace Nsf.Engine;

internal sealed record FillCase(int Length) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new FillCase(1001)];

    public static IEnumerable<FillCase> All() =>
        [new(1), new(17) { Unaligned = true }, new(70_001) { Unaligned = true }];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor target = bench.Output("target", (1, 1, Length), CaseRole.ExactResult);
        return new(backend => backend.Fill(target, -1.7f));
    }
}

/// <summary>
/// A copy. Where the copied channels start at an offset, the tensor has that many spare channels after them too.
/// </summary>
internal sealed record CopyCase(int Batch, int Time, int Channels) : OperationCase
{
    public int SourceChannel { get; init; }

    public int TargetChannel { get; init; }

    public bool Scaled { get; init; }

    public bool Accumulates { get; init; }

    public bool InPlace { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new CopyCase(2, 50, 63) { SourceChannel = 1, TargetChannel = 2, Accumulates = true }];

    public static IEnumerable<CopyCase> All() =>
    [
        new(1, 1, 1),
        new(2, 2503, 17) { Unaligned = true },
        new(3, 101, 1) { SourceChannel = 6, Scaled = true },
        new(2, 101, 63) { TargetChannel = 1 },
        new(2, 1040, 64) { Accumulates = true },
        new(1, 97, 81) { Accumulates = true, Scaled = true, InPlace = true, Unaligned = true },
        new(2, 33, 6) { SourceChannel = 2, TargetChannel = 2, Scaled = true, InPlace = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        int width = Channels + 2 * TargetChannel;
        float[] initial = bench.Draw((Batch, Time, width));
        if (!Accumulates && !InPlace)
        {
            for (int row = 0; row < Batch * Time; row++)
                initial.AsSpan(row * width + TargetChannel, Channels).Fill(float.NaN);
        }
        CaseRole role = Scaled || Accumulates ? CaseRole.Result : CaseRole.ExactResult;
        Tensor target = bench.Add("target", (Batch, Time, width), role, initial);
        Tensor source = InPlace ? target : bench.Input("source", (Batch, Time, Channels + 2 * SourceChannel));
        var op = new Copy(source, target, Channels)
        {
            SourceChannel = SourceChannel,
            TargetChannel = TargetChannel,
            Scale = Scaled ? -0.7f : 1,
            TargetScale = Accumulates ? (Scaled ? 0.4f : 1) : 0,
        };
        return new(backend => backend.Run(op));
    }
}

/// <summary>A concatenation of parts of 1, 4, 7 and more channels, which leaves a channel on each side.</summary>
internal sealed record ConcatenateCase(int Batch, int Time, int Parts) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new ConcatenateCase(2, 30, Concatenate.MostParts)];

    public static IEnumerable<ConcatenateCase> All() => [new(1, 1, 1), new(3, 2503, 3) { Unaligned = true }];

    public override CaseCalls Declare(Workbench bench)
    {
        Operand Part(int i) =>
            new(bench.Input($"part {i}", (Batch, Time, 4 * i + 1)), 1 - i) { FirstChannel = i, Channels = 3 * i + 1 };

        Operand[] parts = [.. Enumerable.Range(0, Parts).Select(Part)];
        var op = new Concatenate(bench.Updated("output", (Batch, Time, parts.Sum(p => p.Channels) + 2)), 1, parts);
        return new(backend => backend.Run(op));
    }
}
