namespace Nsf.Engine;

/// <summary>A few samples of a small WaveNet. Every other frame takes its likeliest samples.</summary>
internal sealed record AutoregressCase(int Frames, int Hop, OutputDistribution Kind, int Parameters = 2) : OperationCase
{
    private const int Layers = 3;

    public int Taps { get; init; } = 2;

    public int Channels { get; init; } = 16;

    public int Gates { get; init; } = 8;

    public int Skips { get; init; } = 24;

    public long Position { get; init; }

    public float MeanScale { get; init; } = 1;

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new AutoregressCase(2, 3, OutputDistribution.MuLaw, 100) { Position = 9 },
        new AutoregressCase(3, 2, OutputDistribution.Gaussian) { MeanScale = 0.5f },
    ];

    public static IEnumerable<AutoregressCase> All() =>
    [
        new(1, 1, OutputDistribution.MuLaw) { Channels = 1, Gates = 1, Skips = 1, Taps = 1 },
        new(2, 5, OutputDistribution.MuLaw, 1024) { Channels = 64, Gates = 32, Skips = 128, Position = 80 },
        new(4, 3, OutputDistribution.Gaussian)
        {
            Channels = 81,
            Gates = 35,
            Taps = 3,
            Position = 5_000_000_011,
            Unaligned = true,
        },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        StackedLayer Layer(int k) => new(
            bench.GatedWeights(Taps, Channels, Gates, Skips, isFrozen: false),
            bench.Input("condition", (1, Frames, 2 * Gates)),
            Dilation: 1 << k,
            SkipScale: 0.5f,
            bench.History(Position, ((Taps - 1) << k) + 1, Channels, CaseRole.Result).Ring);

        var weights = new WavenetWeights(
            bench.Weights("expand", (1, 1, Channels)),
            bench.Weights("hidden", (1, Skips, Gates)),
            bench.Weights("head", (1, Gates, Parameters)));
        (int, int, int) samples = (1, Frames * Hop, 1);
        float[] alternating = [.. Enumerable.Range(0, Frames).Select(frame => frame % 2f)];
        StackedLayer[] layers = [.. Enumerable.Range(0, Layers).Select(Layer)];
        var op = new Autoregress(
            weights, layers, Kind, bench.Updated("code", (1, 1, 1)), bench.Output("samples", samples))
        {
            Noise = bench.Input("noise", samples),
            OneBest = bench.Add("one-best", (1, Frames, 1), CaseRole.Input, alternating),
            MeanScale = MeanScale,
            Position = Position,
        };
        return new(backend => backend.Run(op));
    }
}
