namespace Nsf.Engine;

internal sealed record LeakyReluCase(int Batch, int Time, int Channels) : OperationCase
{
    public bool Adds { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new LeakyReluCase(2, 9, 5) { Adds = true }];

    public static IEnumerable<LeakyReluCase> All() =>
        [new(1, 1, 1), new(3, 17, 7) { Unaligned = true }, new(2, 301, 32) { Adds = true }];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) extent = (Batch, Time, Channels);
        var op = new LeakyRelu(bench.Input("input", extent), Slope: 0.1f, bench.Output("output", extent));
        Tensor gradient = Adds ? bench.AddedGradient(op.Input) : bench.SetGradient(op.Input);
        var backward = new LeakyReluBackward(op.Input, op.Slope, bench.OutputGradient(op.Output), gradient, Adds);
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
