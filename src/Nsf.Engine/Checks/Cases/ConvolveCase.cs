namespace Nsf.Engine;

internal enum ResidualFrom
{
    None,
    Another,
    Input,
    Output,
}

internal enum AddendFrom
{
    None,
    Another,
    InputGradient,
    OutputGradient,
}

/// <summary>A convolution, causal unless it is centred, and its backward pass unless it has a history.</summary>
internal sealed record ConvolveCase(int Batch, int Time, int Taps, int Inputs, int Outputs) : OperationCase
{
    public int Dilation { get; init; } = 1;

    public bool Centred { get; init; }

    public bool Tanh { get; init; }

    public bool NoBias { get; init; }

    /// <summary>The condition's hop, or 0 for no condition.</summary>
    public int Hop { get; init; }

    public ResidualFrom Residual { get; init; }

    /// <summary>The chunk's position in its sequence, or null for no history.</summary>
    public long? Position { get; init; }

    /// <summary>The rows that the ring holds beyond those that the convolution reads.</summary>
    public int SpareRows { get; init; }

    public AddendFrom Addend { get; init; }

    public bool Scaled { get; init; }

    public bool FixedWeights { get; init; }

    public bool FixedInput { get; init; }

    /// <summary>The input goes through a leaky rectifier.</summary>
    public bool Rectified { get; init; }

    /// <summary>The index of row 0 in the whole sequence, or null to forbid a tiled convolution.</summary>
    public long? TiledFrom { get; init; }

    /// <summary>The same, for a convolution that may be paired but not tiled.</summary>
    public long? PairedFrom { get; init; }

    /// <summary>The input's further rows. There is then no backward pass.</summary>
    public Halo Halo { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new ConvolveCase(2, 160, 3, 64, 64) { Dilation = 4, Tanh = true, Hop = 80 },
        new ConvolveCase(1, 101, 1, 17, 6) { Residual = ResidualFrom.Another, Addend = AddendFrom.Another },
        new ConvolveCase(2, 70, 2, 32, 16) { Tanh = true, FixedWeights = true },
        new ConvolveCase(1, 150, 7, 16, 16) { Centred = true, TiledFrom = 6 },
        new ConvolveCase(1, 150, 3, 32, 32) { Centred = true, Rectified = true, Residual = ResidualFrom.Input },
        new ConvolveCase(2, 70, 3, 64, 64) { Tanh = true, Fast = true },
        new ConvolveCase(1, 150, 3, 32, 32) { Centred = true, Fast = true },
        new ConvolveCase(1, 150, 2, 16, 16) { Fast = true },
    ];

    public static IEnumerable<ConvolveCase> All() =>
    [
        .. OddSizes(), .. Options(), .. RecipeSizes(), .. Histories(), .. Tiles(), .. Pairs(),
        new(1, 5, 5, 3, 4) { Centred = true, Dilation = 2, Halo = new(4, 1) },
        new(1, 9, 7, 16, 16) { Centred = true, Dilation = 3, Rectified = true, TiledFrom = 31, Halo = new(18, 18) },
        .. CaseTable.Dilations.SelectMany(Dilated),
    ];

    private bool HasBackward => Position is null && Halo == default;

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor input = bench.Input("input", (Batch, Halo.Before + Time + Halo.After, Inputs)).Slice(Halo.Before, Time);
        Weights weights = bench.Weights("weight", (Taps, Inputs, Outputs), !NoBias, isFrozen: Fast || Rectified);
        (int, int, int) extent = (Batch, Time, Outputs);
        Tensor output =
            Residual == ResidualFrom.Output ? bench.Updated("output", extent) : bench.Output("output", extent);
        int reach = (Centred ? (Taps - 1) / 2 : Taps - 1) * Dilation;
        var op = new Convolve(input, weights, output)
        {
            Dilation = Dilation,
            FirstTap = -reach,
            InputSlope = Rectified ? 0.1f : 1,
            Precision = Precision,
            Position = TiledFrom ?? PairedFrom,
            IsTiled = TiledFrom is not null,
            Halo = Halo,
            Activation = Tanh ? Activation.Tanh : Activation.None,
            Residual = Residual switch
            {
                ResidualFrom.Another => bench.Input("residual", extent),
                ResidualFrom.Input => input,
                ResidualFrom.Output => output,
                _ => null,
            },
            Condition = Hop > 0 ? bench.Input("condition", (Batch, Time / Hop, Outputs)) : null,
            Activated = HasBackward && (Tanh || Residual == ResidualFrom.Input) ? bench.Output("u", extent) : null,
            History = Position is { } position ? bench.History(position, reach + SpareRows, Inputs) : null,
        };
        if (!HasBackward)
            return new(backend => backend.Run(op));
        ConvolveBackward backward = DeclareBackward(bench, op);
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }

    private ConvolveBackward DeclareBackward(Workbench bench, Convolve op)
    {
        float scale = Scaled ? 0.75f : 1;
        Tensor outputGradient = bench.OutputGradient(op.Activated ?? op.Output, scale);
        Tensor? addend = Addend switch
        {
            AddendFrom.Another => bench.Input("addend", (Batch, Time, Inputs)),
            AddendFrom.InputGradient => bench.AddedGradient(op.Input),
            AddendFrom.OutputGradient => outputGradient,
            _ => null,
        };
        Tensor delta = bench.Output("delta", (Batch, Time, Outputs), CaseRole.Scratch);
        return new ConvolveBackward(op.Input, op.Weights.Matrix, outputGradient, delta)
        {
            Dilation = Dilation,
            FirstTap = op.FirstTap,
            InputSlope = op.InputSlope,
            Scale = scale,
            Precision = Precision,
            Activated = Tanh ? op.Activated : null,
            WeightGradient = FixedWeights ? null : bench.AddedGradient(op.Weights),
            InputGradient = FixedInput ? null
                : Addend == AddendFrom.InputGradient ? addend
                : bench.SetGradient(op.Input, addend),
            Addend = addend,
        };
    }

    private static IEnumerable<ConvolveCase> OddSizes() =>
    [
        new(1, 1, 1, 1, 1),
        new(1, 1, 3, 64, 64) { Tanh = true },
        new(1, 1, 2, 256, 1024) { Centred = true },
        new(3, 2, 3, 2, 1) { Centred = true },
        new(2, 7, 2, 1, 2) { Dilation = 3, Unaligned = true },
        new(1, 97, 5, 6, 17) { Centred = true, Tanh = true },
        new(2, 131, 5, 17, 6) { Dilation = 7, Unaligned = true },
        new(3, 33, 3, 81, 63) { Centred = true, Tanh = true, Unaligned = true },
        new(1, 259, 2, 63, 81) { Dilation = 5 },
        new(2, 129, 1, 63, 2) { NoBias = true },
        new(1, 37, 1, 33, 300) { Tanh = true },
        new(1, 37, 1, 300, 33),
        new(3, 2503, 3, 6, 17) { Dilation = 2, Tanh = true },
        new(2, 1511, 1, 5, 70) { Tanh = true, Scaled = true, Addend = AddendFrom.InputGradient, Unaligned = true },
        new(1, 2903, 1, 16, 16) { Residual = ResidualFrom.Input, Addend = AddendFrom.OutputGradient },
        new(1, 4099, 31, 1, 1) { Centred = true, NoBias = true, FixedWeights = true },
    ];

    private static IEnumerable<ConvolveCase> Options()
    {
        foreach (ConvolveCase plain in new ConvolveCase[] { new(2, 105, 3, 17, 17), new(2, 105, 3, 64, 64) })
        {
            yield return plain with { Residual = ResidualFrom.Input, Addend = AddendFrom.OutputGradient, Tanh = true };
            yield return plain with { Addend = AddendFrom.OutputGradient, Scaled = true };
            yield return plain with { Residual = ResidualFrom.Input, Addend = AddendFrom.OutputGradient };
            yield return plain with { Residual = ResidualFrom.Output, Addend = AddendFrom.InputGradient, Hop = 1 };
            yield return plain with { Residual = ResidualFrom.Another, Hop = 7, Tanh = true, Unaligned = true };
            yield return plain with { Addend = AddendFrom.Another, Centred = true, Dilation = 2, NoBias = true };
            yield return plain with { FixedInput = true, Hop = 105, Scaled = true, Tanh = true };
            yield return plain with { FixedWeights = true, Scaled = true };
            yield return plain with { Rectified = true, Addend = AddendFrom.InputGradient, Centred = true };
            yield return plain with { Rectified = true, Taps = 1, Tanh = true, Scaled = true };
        }
    }

    private static IEnumerable<ConvolveCase> RecipeSizes() =>
    [
        new(2, 240, 1, 8, 1) { Tanh = true, FixedInput = true },
        new(2, 240, 1, 1, 64) { Tanh = true },
        new(2, 240, 1, 32, 64) { Tanh = true, Residual = ResidualFrom.Another },
        new(2, 240, 1, 64, 128) { Tanh = true, Scaled = true, Addend = AddendFrom.InputGradient },
        new(2, 240, 1, 128, 16) { Tanh = true },
        new(2, 240, 1, 16, 2),
        new(2, 2080, 3, 64, 64) { Dilation = 8, Tanh = true, Hop = 80, Addend = AddendFrom.InputGradient },
    ];

    private static IEnumerable<ConvolveCase> Histories() =>
    [
        new(1, 50, 3, 64, 64) { Dilation = 4, Position = 0, Tanh = true },
        new(1, 1, 3, 64, 64) { Dilation = 4, Position = 3 },
        new(1, 1, 2, 17, 63) { Dilation = 8, Position = 1001, Hop = 1 },
        new(1, 23, 5, 6, 6) { Dilation = 3, Position = 5_000_000_011, SpareRows = 5, Residual = ResidualFrom.Input },
        new(1, 90, 3, 81, 17) { Dilation = 2, Position = 77, Centred = true, Hop = 9, Unaligned = true },
        new(1, 200, 31, 1, 1) { Position = 17, NoBias = true, Residual = ResidualFrom.Output },
    ];

    /// <summary>HiFi-GAN's convolutions, at positions that leave a partial tile at each end.</summary>
    private static IEnumerable<ConvolveCase> Tiles() =>
    [
        new(1, 1, 11, 16, 16) { Centred = true, TiledFrom = 3, Rectified = true },
        new(2, 333, 11, 16, 32) { Centred = true, Dilation = 5, TiledFrom = 0, Addend = AddendFrom.Another },
        new(1, 801, 7, 96, 96) { Centred = true, Dilation = 3, TiledFrom = 5_000_000_011, Rectified = true },
        new(1, 203, 11, 64, 64)
        {
            Centred = true, TiledFrom = 2, Rectified = true, Fast = true, Residual = ResidualFrom.Input
        },
        new(1, 700, 3, 32, 32) { Centred = true, Dilation = 128, TiledFrom = 300, Residual = ResidualFrom.Output },
        new(1, 90, 3, 32, 48) { Centred = true, Dilation = 2, TiledFrom = 7, Tanh = true, Hop = 9, Unaligned = true },
        new(1, 300, 3, 32, 32) { Centred = true, Dilation = 128, Rectified = true, Fast = true },
        new(2, 99, 5, 17, 6) { Centred = true, Dilation = 12, TiledFrom = 1, Rectified = true, Unaligned = true },
        new(1, 50, 2, 512, 48) { Rectified = true, Fast = true },
    ];

    /// <summary>The bundled models' convolutions across frames: a whole chunk, and a stream's lone frame.</summary>
    private static IEnumerable<ConvolveCase> Pairs() =>
    [
        new(2, 700, 3, 32, 32) { Centred = true, Dilation = 100, PairedFrom = 0, Residual = ResidualFrom.Another },
        new(1, 100, 3, 32, 32) { Centred = true, Dilation = 100, PairedFrom = 137, Halo = new(100, 100) },
        new(1, 192, 3, 16, 16) { Dilation = 384, PairedFrom = 960, Rectified = true, Halo = new(768, 0) },
        new(2, 137, 3, 48, 16) { Centred = true, Dilation = 25, PairedFrom = 31, Residual = ResidualFrom.Output },
        new(1, 211, 3, 16, 32) { Centred = true, Dilation = 59, PairedFrom = 4, NoBias = true, Unaligned = true },
        new(1, 53, 3, 16, 32) { Centred = true, PairedFrom = 3, Rectified = true, Residual = ResidualFrom.Output },
        new(1, 1, 3, 96, 32) { Centred = true, PairedFrom = 5_000_000_011, Halo = new(1, 1) },
        new(1, 90, 3, 17, 19) { Centred = true, Dilation = 7, PairedFrom = 9, Tanh = true, Hop = 9, Unaligned = true },
    ];

    /// <summary>
    /// Lengths shorter and longer than the receptive field, which end part of the way through a dilation.
    /// </summary>
    private static IEnumerable<ConvolveCase> Dilated(int dilation) =>
    [
        new(1, 5 * dilation + 14, 3, 64, 64) { Dilation = dilation, Tanh = true },
        new(2, dilation / 2 + 1, 3, 17, 6) { Dilation = dilation },
        new(2, 3 * dilation + 2, 3, 17, 6) { Dilation = dilation, Centred = true },
        new(2, 2 * dilation + 5, 2, 6, 17) { Dilation = dilation },
        new(1, 3 * dilation + 7, 3, 64, 64) { Dilation = dilation, Position = 7 * dilation + 2, SpareRows = 3 },
        new(1, dilation / 2 + 1, 3, 17, 6) { Dilation = dilation, Position = 9 * dilation - 1 },
    ];
}
