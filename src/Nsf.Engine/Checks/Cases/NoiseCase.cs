namespace Nsf.Engine;

internal sealed record NoiseCase(int Batch, int Time, int Channels, Distribution Distribution) : OperationCase
{
    public long FirstRow { get; init; }

    public uint FirstSequence { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new NoiseCase(2, 101, 8, Distribution.Gaussian) { FirstRow = 7 }];

    public static IEnumerable<NoiseCase> All() => Enum.GetValues<Distribution>().SelectMany(kind => new NoiseCase[]
    {
        new(1, 1, 1, kind),
        new(1, 2, 1, kind) { FirstRow = 1 },
        new(3, 17, 1, kind) { FirstRow = 3, FirstSequence = 5, Unaligned = true },

        // The counter's low word overflows within these rows.
        new(2, 33, 17, kind) { FirstRow = (4L << 32) / 17 - 9, Unaligned = true },
        new(2, 2503, 8, kind),
    });

    public override CaseCalls Declare(Workbench bench)
    {
        var op = new Noise(bench.Output("noise", (Batch, Time, Channels)), Seed: 0xFEDC_BA98_7654_3210, Stream: 3)
        {
            Distribution = Distribution,
            Scale = 0.7f,
            FirstRow = FirstRow,
            FirstSequence = FirstSequence,
        };
        return new(backend => backend.Run(op));
    }
}
