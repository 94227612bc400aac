namespace Nsf.Engine;

internal sealed record Convolve2dCase(int Images, int Height, int Width, int Inputs, int Outputs) : OperationCase
{
    public int Down { get; init; } = 1;

    public int Across { get; init; } = 1;

    public int Stride { get; init; } = 1;

    public bool Leaky { get; init; }

    public bool Adds { get; init; }

    public bool NoWeightGradient { get; init; }

    public bool NoInputGradient { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new Convolve2dCase(2, 7, 6, 4, 8) { Down = 5, Across = 3, Stride = 2, Leaky = true }];

    public static IEnumerable<Convolve2dCase> All() =>
    [
        new(1, 1, 1, 1, 1),
        new(1, 1, 1, 3, 2) { Down = 9, Across = 5, Stride = 2, Unaligned = true },
        new(2, 8, 3, 2, 3) { Stride = 3, Across = 3 },
        new(2, 5, 2, 4, 4) { Stride = 2, Adds = true },

        // The layers of a period's discriminator.
        new(4, 301, 1, 1, 32) { Down = 5, Stride = 3, Leaky = true },
        new(3, 14, 1, 136, 72) { Down = 5, Stride = 3, Leaky = true, Adds = true },
        new(3, 1, 10, 128, 80) { Across = 5, Leaky = true },
        new(2, 1, 7, 133, 67) { Across = 5, Unaligned = true, NoWeightGradient = true },
        new(2, 1, 9, 40, 1) { Across = 3, Adds = true },

        // Those of a resolution's.
        new(2, 17, 129, 1, 8) { Down = 9, Across = 3, Leaky = true, NoInputGradient = true },
        new(1, 6, 9, 32, 32) { Down = 9, Across = 3, Stride = 2, Leaky = true },
        new(1, 6, 9, 32, 32) { Down = 9, Across = 3, Stride = 2, Fast = true },
        new(2, 13, 65, 5, 7) { Down = 9, Across = 3, Stride = 2, Leaky = true, Adds = true, Unaligned = true },
        new(2, 4, 17, 8, 1) { Down = 3, Across = 3 },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        var op = new Convolve2d(
            bench.Input("input", (Images, Height * Width, Inputs)),
            bench.Weights("weights", (Across, Down * Inputs, Outputs)),
            bench.Output("output", (Images, Convolve2d.HeightAfter(Height, Stride) * Width, Outputs)),
            Width,
            Stride)
        {
            Slope = Leaky ? 0.1f : 1,
            Precision = Precision,
        };
        var backward = new Convolve2dBackward(op, bench.OutputGradient(op.Output))
        {
            WeightGradient = NoWeightGradient ? null : bench.AddedGradient(op.Weights),
            InputGradient = NoInputGradient ? null : Adds ? bench.AddedGradient(op.Input) : bench.SetGradient(op.Input),
            Adds = Adds,
        };
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
