namespace Nsf.Engine;

internal sealed record TransformCase(int Batch, int Time) : OperationCase
{
    public bool FixedSignal { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new TransformCase(2, 333)];

    public static IEnumerable<TransformCase> All() =>
        [new(1, 1), new(3, 17) { Unaligned = true }, new(1, 101) { FixedSignal = true }, new(2, 20_011)];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor signal = bench.Input("signal", (Batch, Time, 1));
        Tensor coefficients = bench.Input("coefficients", (Batch, Time, 2), -2, 2);
        var op = new Transform(signal, coefficients, bench.Output("output", (Batch, Time, 1)));
        var backward = new TransformBackward(
            signal,
            coefficients,
            bench.OutputGradient(op.Output),
            FixedSignal ? null : bench.AddedGradient(signal),
            bench.AddedGradient(coefficients));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
