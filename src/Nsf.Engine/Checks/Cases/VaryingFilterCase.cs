namespace Nsf.Engine;

/// <summary>A time-varying filter, and its backward pass unless it has a history or spare rows of taps.</summary>
internal sealed record VaryingFilterCase(int Batch, int Frames, int Hop, int Taps) : OperationCase
{
    public bool Interpolate { get; init; }

    public bool Adds { get; init; }

    /// <summary>Rows of taps past the last frame.</summary>
    public int SpareFrames { get; init; }

    /// <summary>The chunk's position in its sequence, or null for no history.</summary>
    public long? Position { get; init; }

    public bool FixedInput { get; init; }

    public bool FixedTaps { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new VaryingFilterCase(2, 3, 80, 31) { Interpolate = true, Adds = true }];

    public static IEnumerable<VaryingFilterCase> All() =>
    [
        new(1, 1, 1, 1),
        new(2, 1, 7, 17) { Interpolate = true, Unaligned = true },
        new(3, 101, 1, 31) { Adds = true, Unaligned = true },
        new(2, 50, 1, 6) { Interpolate = true },
        new(2, 9, 13, 2) { FixedInput = true },
        new(1, 5, 80, 63) { FixedTaps = true, Interpolate = true },
        new(2, 33, 80, 257) { Interpolate = true },
        new(2, 4, 80, 81),
        new(2, 3, 37, 17) { SpareFrames = 2, Interpolate = true },
        new(1, 1, 80, 257) { Position = 160, SpareFrames = 1, Interpolate = true, Adds = true },
        new(1, 90, 1, 31) { Position = 5_000_000_011, Unaligned = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) signal = (Batch, Frames * Hop, 1);
        float limit = MathF.Sqrt(3f / Taps);
        Tensor taps = bench.Input("taps", (Batch, Frames + SpareFrames, Taps), -limit, limit);
        var op = new VaryingFilter(bench.Input("input", signal), taps, Hop, bench.Output("output", signal))
        {
            Interpolate = Interpolate,
            Addend = Adds ? bench.Input("addend", signal) : null,
            History = Position is { } position ? bench.History(position, Taps - 1, 1) : null,
        };
        if (Position is not null || SpareFrames > 0)
            return new(backend => backend.Run(op));
        var backward = new VaryingFilterBackward(
            op,
            bench.OutputGradient(op.Output),
            FixedInput ? null : bench.AddedGradient(op.Input),
            FixedTaps ? null : bench.AddedGradient(taps));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
