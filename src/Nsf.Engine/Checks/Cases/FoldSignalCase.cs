namespace Nsf.Engine;

internal sealed record FoldSignalCase(int Batch, int Time, int Period, int Rows) : OperationCase
{
    public int Before { get; init; }

    public int Trim { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new FoldSignalCase(2, 50, 7, 8) { Before = 4, Trim = 3 }];

    public static IEnumerable<FoldSignalCase> All() =>
    [
        new(1, 1, 1, 1),
        new(3, 1001, 11, 91) { Unaligned = true },
        new(2, 1000, 11, 91),
        new(2, 9, 1, 25) { Before = 8 },
        new(1, 20_000, 2, 9000) { Before = 500, Trim = 1500, Unaligned = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor input = bench.Input("input", (Batch, Time, 1));
        Tensor output = bench.Output("output", (Batch, Period * Rows, 1), CaseRole.ExactResult);
        var op = new FoldSignal(input, output, Period) { Before = Before, Trim = Trim };
        FoldSignal gradients = op with { Input = bench.AddedGradient(input), Output = bench.OutputGradient(output) };
        return new(backend => backend.Run(op), backend => backend.Run(new FoldSignalBackward(gradients)));
    }
}
