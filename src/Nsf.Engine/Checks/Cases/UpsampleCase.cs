namespace Nsf.Engine;

internal sealed record UpsampleCase(int Batch, int Frames, int Hop, int Channels) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new UpsampleCase(2, 3, 80, 17)];

    public static IEnumerable<UpsampleCase> All() =>
    [
        new(1, 1, 1, 1),
        new(3, 17, 1, 6) { Unaligned = true },
        new(2, 5, 7, 81) { Unaligned = true },
        new(1, 9, 256, 1),
        new(2, 26, 80, 64),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        var op = new Upsample(
            bench.Input("input", (Batch, Frames, Channels)),
            bench.Output("output", (Batch, Frames * Hop, Channels), CaseRole.ExactResult));
        var backward = new UpsampleBackward(bench.OutputGradient(op.Output), bench.AddedGradient(op.Input));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
