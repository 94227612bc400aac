namespace Nsf.Engine;

/// <summary>
/// A block whose first convolution runs across bands, and whose second across frames of so many rows.
/// </summary>
internal sealed record ResidualBlockCase(int Time, int Channels, int FrameRows) : OperationCase
{
    public int Dilation { get; init; } = 1;

    /// <summary>The channels between the two convolutions.</summary>
    public int Middle { get; init; } = Channels;

    /// <summary>The input's further rows.</summary>
    public Halo Halo { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new ResidualBlockCase(230, 32, 100) { Middle = 16, Halo = new(104, 30) },
        new ResidualBlockCase(150, 32, 48) { Fast = true },
        new ResidualBlockCase(300, 16, 192),
    ];

    public static IEnumerable<ResidualBlockCase> All() =>
    [
        new(1, 32, 80) { Halo = new(84, 84) },
        new(1100, 32, 80) { Dilation = 9, Halo = new(116, 116) },
        new(1400, 16, 130) { Dilation = 3, Halo = new(7, 0) },
        new(900, 32, 128) { Middle = 16, Dilation = 3, Halo = new(140, 140), Fast = true },
        new(777, 20, 64),
        new(777, 24, 64) { Middle = 12 },
        new(300, 16, 64) { Middle = 5 },
        new(500, 8, 50) { Halo = new(0, 54) },
        new(333, 7, 100) { Unaligned = true, Halo = new(104, 104) },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor input = bench.Input("input", (1, Halo.Before + Time + Halo.After, Channels)).Slice(Halo.Before, Time);
        Convolve Convolution(string name, int inputs, int outputs, int dilation) =>
            new(default, bench.Weights(name, (3, inputs, outputs), isFrozen: true), default)
            {
                Dilation = dilation,
                FirstTap = -dilation,
                InputSlope = 0.1f,
                Precision = Precision,
                Position = Halo.Before + 3,
            };

        var op = new ResidualBlock(
            Convolution("first", Channels, Middle, Dilation) with { Input = input, Halo = Halo, IsTiled = true },
            Convolution("second", Middle, Channels, FrameRows) with
            {
                Output = bench.Output("output", (1, Time, Channels)),
            });
        return new(backend => backend.Run(op));
    }
}
