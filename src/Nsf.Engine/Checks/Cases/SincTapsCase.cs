namespace Nsf.Engine;

internal sealed record SincTapsCase(int Batch, int Time, int Taps) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new SincTapsCase(2, 50, 31)];

    public static IEnumerable<SincTapsCase> All() =>
        [new(1, 1, 3), new(3, 17, 17) { Unaligned = true }, new(1, 33, 63), new(2, 1040, 31)];

    public override CaseCalls Declare(Workbench bench)
    {
        var op = new SincTaps(
            bench.Input("cut-off", (Batch, Time, 1), 0.05f, 0.95f),
            bench.Output("low-pass taps", (Batch, Time, Taps)),
            bench.Output("high-pass taps", (Batch, Time, Taps)));
        var backward = new SincTapsBackward(
            op.Cutoff, bench.OutputGradient(op.Low), bench.OutputGradient(op.High), bench.AddedGradient(op.Cutoff));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
