namespace Nsf.Engine;

internal sealed record WeightNormCase(int Taps, int Inputs, int Outputs) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new WeightNormCase(3, 7, 35)];

    public static IEnumerable<WeightNormCase> All() =>
        [new(1, 2, 1), new(3, 90, 1) { Unaligned = true }, new(5, 9, 300) { Unaligned = true }];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) extent = (Taps, Inputs, Outputs);
        var op = new WeightNorm(
            bench.Input("direction", extent), bench.Input("gains", (1, 1, Outputs), -3, 3),
            bench.Output("output", extent));
        var backward = new WeightNormBackward(
            op.Direction, op.Gains, bench.OutputGradient(op.Output), bench.AddedGradient(op.Direction),
            bench.AddedGradient(op.Gains));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
