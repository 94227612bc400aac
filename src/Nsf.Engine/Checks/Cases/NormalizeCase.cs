namespace Nsf.Engine;

/// <summary>The moments of an input, and its normalisation by them.</summary>
internal sealed record NormalizeCase(int Batch, int Time, int Channels) : OperationCase
{
    /// <summary>
    /// The input's mean. A large one exposes a variance that is computed as a difference of float32 sums.
    /// </summary>
    public int Mean { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new NormalizeCase(2, 333, 16)];

    public static IEnumerable<NormalizeCase> All() =>
    [
        new(1, 1, 2),
        new(3, 7, 1) { Unaligned = true },
        new(2, 101, 17) { Unaligned = true },
        new(1, 130, 81),
        new(2, 4099, 2) { Mean = 10 },
        new(3, 2503, 16),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor input = bench.Input("input", (Batch, Time, Channels), Mean - 1, Mean + 1);
        var moments = new Moments(input, bench.Output("moments", (Batch, 1, 2 * Channels)), Epsilon: 0.01f);
        var op = new Normalize(
            input,
            moments.Output,
            bench.Input("gain", (1, 1, Channels)),
            bench.Input("shift", (1, 1, Channels)),
            bench.Output("output", (Batch, Time, Channels)));
        var backward = new NormalizeBackward(
            op,
            bench.OutputGradient(op.Output),
            bench.AddedGradient(input),
            bench.AddedGradient(op.Gain),
            bench.AddedGradient(op.Shift));
        return new(
            backend =>
            {
                backend.Run(moments);
                backend.Run(op);
            },
            backend => backend.Run(backward));
    }
}
