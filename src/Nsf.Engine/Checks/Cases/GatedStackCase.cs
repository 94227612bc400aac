namespace Nsf.Engine;

/// <summary>A chunk through a chain of gated layers, whose dilations are 1, 4, 16 and so on.</summary>
internal sealed record GatedStackCase(int Time, int Layers, int Channels, int Gates, int Skips) : OperationCase
{
    public int Taps { get; init; } = 3;

    public int Hop { get; init; } = 1;

    public long Position { get; init; }

    public int ChunkAlignment { get; init; } = 1;

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new GatedStackCase(80, 3, 64, 32, 128) { Hop = 80, Position = 240 },
        new GatedStackCase(80, 2, 64, 32, 128) { Hop = 80, Fast = true },
        new GatedStackCase(21, 3, 6, 3, 7) { Hop = 7, Position = 35 },
    ];

    public static IEnumerable<GatedStackCase> All() =>
    [
        new(1, 1, 1, 1, 1) { Taps = 1 },
        new(3, 4, 16, 8, 8) { Position = 5_000_000_011, Unaligned = true },
        new(150, 4, 72, 36, 70) { Taps = 2, Hop = 10, Position = 10 },
        new(150, 4, 32, 16, 16) { Hop = 10, Position = 320, ChunkAlignment = 64 },
        new(64, 3, 32, 16, 16) { Position = 64, ChunkAlignment = 64, Fast = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        StackedLayer Layer(int k) => new(
            bench.GatedWeights(Taps, Channels, Gates, Skips, isFrozen: Fast),
            bench.Input("condition", (1, Time / Hop, 2 * Gates)),
            Dilation: 1 << (2 * k),
            SkipScale: 1f / (k + 1),
            Taps > 1 ? bench.History(Position, (Taps - 1) << (2 * k), Channels, CaseRole.Result).Ring : null);

        var op = new GatedStack(
            bench.Input("input", (1, Time, Channels)),
            [.. Enumerable.Range(0, Layers).Select(Layer)],
            Position,
            bench.Output("skip sum", (1, Time, Skips)),
            bench.Output("outputs", (Layers, Time, Channels), CaseRole.Scratch));
        return new(backend => backend.Run(op with { Precision = Precision, ChunkAlignment = ChunkAlignment }));
    }
}
