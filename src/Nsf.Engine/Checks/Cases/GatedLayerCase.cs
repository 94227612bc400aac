namespace Nsf.Engine;

/// <summary>A gated layer, at the <c>nsf</c> recipe's sizes unless others are given.</summary>
internal sealed record GatedLayerCase(int Batch, int Time) : OperationCase
{
    public int Taps { get; init; } = 3;

    public int Channels { get; init; } = 64;

    public int Gates { get; init; } = 32;

    public int Skips { get; init; } = 128;

    public int Hop { get; init; } = 80;

    public int Dilation { get; init; } = 1;

    public bool StartsSum { get; init; }

    /// <summary>Whether the layer saves its activations, and the backward pass runs too.</summary>
    public bool Keeps { get; init; }

    /// <summary>
    /// Whether the backward pass is the first to write the gradients of the layer's output and its condition.
    /// </summary>
    public bool IsLast { get; init; }

    /// <summary>The chunk's position in its sequence, or null for no history.</summary>
    public long? Position { get; init; }

    /// <summary>The rows that the ring holds beyond those that the convolution reads.</summary>
    public int SpareRows { get; init; }

    /// <summary>The chunk is one row, and lies in a spare row of the ring, as in autoregressive generation.</summary>
    public bool InRing { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new GatedLayerCase(2, 160) { Dilation = 16, Keeps = true },
        new GatedLayerCase(1, 160) { Dilation = 64, Position = 240 },
        new GatedLayerCase(1, 80) { Dilation = 2, Keeps = true, Fast = true },
        new GatedLayerCase(1, 140) { Channels = 32, Gates = 16, Skips = 32, Hop = 7, Position = 5 },
        new GatedLayerCase(1, 140) { Channels = 32, Gates = 16, Skips = 32, Hop = 7, Position = 5, Fast = true },
        new GatedLayerCase(1, 70) { Channels = 36, Gates = 20, Skips = 8, Hop = 7, Position = 5, Fast = true },
        new GatedLayerCase(2, 35) { Channels = 17, Gates = 6, Skips = 70, Hop = 5, Keeps = true },
        new GatedLayerCase(2, 35) { Channels = 36, Gates = 20, Skips = 68, Hop = 7, Dilation = 2, Keeps = true },
        new GatedLayerCase(1, 70)
        {
            Channels = 72, Gates = 36, Skips = 8, Hop = 7, Dilation = 4, Keeps = true, IsLast = true
        },
    ];

    public static IEnumerable<GatedLayerCase> All() =>
    [
        new(1, 1) { Hop = 1, Dilation = 512, Position = 1025, InRing = true, StartsSum = true },
        new(1, 1) { Channels = 17, Gates = 6, Skips = 81, Hop = 1, Taps = 5, Position = 13, InRing = true },
        new(1, 1) { Channels = 81, Gates = 63, Skips = 2, Hop = 1, Position = 7, InRing = true, Unaligned = true },
        new(1, 1) { Hop = 1, Dilation = 2, Position = 5 },
        new(1, 80) { Dilation = 32, Position = 0, StartsSum = true },
        new(1, 91) { Hop = 7, Dilation = 4, Position = 5_000_000_011, SpareRows = 3, Unaligned = true },
        new(2, 80) { Dilation = 512, Keeps = true, Unaligned = true },
        new(3, 1040) { Dilation = 2 },
        new(1, 1) { Taps = 2, Hop = 1, Dilation = 8, Position = 21, InRing = true },
        new(3, 240) { Dilation = 4, Keeps = true, IsLast = true },
        new(1, 400) { Channels = 16, Gates = 8, Skips = 132, Hop = 1, Keeps = true },
        new(1, 400) { Channels = 16, Gates = 16, Skips = 16, Hop = 1, Keeps = true, IsLast = true },
        new(1, 1) { Channels = 1, Gates = 1, Skips = 1, Hop = 1, Keeps = true },
        new(2, 35) { Channels = 2, Gates = 6, Skips = 17, Hop = 5, Taps = 2, Dilation = 3, StartsSum = true },
        new(3, 111) { Channels = 17, Gates = 17, Skips = 6, Hop = 37, Taps = 5, Keeps = true, Unaligned = true },
        new(1, 203) { Channels = 63, Gates = 81, Skips = 2, Hop = 1, Dilation = 16, Keeps = true },
        new(1, 130) { Channels = 81, Gates = 2, Skips = 63, Hop = 13, Dilation = 32, Position = 39 },
        new(1, 3) { Channels = 6, Gates = 6, Skips = 6, Hop = 3, Taps = 2, Dilation = 64, Position = 999 },
        .. CaseTable.Dilations.SelectMany(Dilated),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        GatedWeights weights = bench.GatedWeights(Taps, Channels, Gates, Skips, isFrozen: Fast);
        Tensor Output(string name, int channels) => bench.Output(name, (Batch, Time, channels));
        Tensor Scratch(string name, int channels) => bench.Output(name, (Batch, Time, channels), CaseRole.Scratch);
        int ringRows = (Taps - 1) * Dilation + (InRing ? 1 : SpareRows);
        History? history = Position is { } position ? bench.History(position, ringRows, Channels) : null;
        var op = new GatedLayer(
            InRing && history is (Tensor ring, long at)
                ? ring.Slice((int)(at % ringRows), 1)
                : bench.Input("input", (Batch, Time, Channels)),
            bench.Input("condition", (Batch, Time / Hop, 2 * Gates)),
            weights,
            Output("output", Channels),
            StartsSum ? Output("skip sum", Skips) : bench.Updated("skip sum", (Batch, Time, Skips)))
        {
            Dilation = Dilation,
            SkipScale = 0.75f,
            StartsSum = StartsSum,
            History = history,
            Precision = Precision,
            Kept = Keeps
                ? new(Output("u", 2 * Gates), Scratch("g", Gates), Scratch("p", Channels), Scratch("r", Skips))
                : null,
        };
        if (!Keeps)
            return new(backend => backend.Run(op));

        int widest = Math.Max(Math.Max(Channels, 2 * Gates), Skips);
        var backward = new GatedLayerBackward(
            op,
            bench.OutputGradient(op.SkipSum),
            new(IsLast ? Scratch("output's gradient", Channels) : bench.PartialOutputGradient(op.Output), !IsLast),
            new(IsLast ? bench.SetGradient(op.Condition) : bench.AddedGradient(op.Condition), !IsLast),
            bench.SetGradient(op.Input),
            new(
                bench.AddedGradient(weights.Dilated),
                bench.AddedGradient(weights.Residual),
                bench.AddedGradient(weights.Skip)),
            new(Scratch("du", 2 * Gates), Scratch("dg", Gates), Scratch("delta", widest)));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }

    /// <summary>A whole sequence, then chunks longer and shorter than the receptive field, at odd positions.</summary>
    private static IEnumerable<GatedLayerCase> Dilated(int dilation) =>
    [
        new(1, 80 * (dilation / 16 + 1)) { Dilation = dilation, Keeps = dilation % 3 == 1, StartsSum = dilation < 16 },
        new(1, 3 * dilation + 7) { Hop = 1, Dilation = dilation, Position = 6 * dilation + 1, SpareRows = 1 },
        new(1, dilation / 8 + 1) { Hop = dilation / 8 + 1, Dilation = dilation, Position = 12 * dilation - 3 },
    ];
}
