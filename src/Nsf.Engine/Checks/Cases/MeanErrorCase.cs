namespace Nsf.Engine;

internal sealed record MeanErrorCase(int Batch, int Time, int Channels) : OperationCase
{
    public bool Squared { get; init; }

    /// <summary>The target is one number.</summary>
    public bool Constant { get; init; }

    /// <summary>The first row is its target already.</summary>
    public bool Ties { get; init; }

    public bool LossOnly { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new MeanErrorCase(2, 9, 5) { Ties = true }, new MeanErrorCase(2, 9, 1) { Squared = true, Constant = true }];

    public static IEnumerable<MeanErrorCase> All() =>
    [
        new(1, 1, 1) { Constant = true },
        new(3, 17, 7) { Squared = true, Unaligned = true },
        new(2, 301, 31) { Unaligned = true },
        new(1, 140_001, 1) { Constant = true, LossOnly = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) extent = (Batch, Time, Channels);
        float[] drawn = bench.Draw(extent), aims = bench.Draw(extent);
        drawn.AsSpan(0, Ties ? Channels : 0).CopyTo(aims);
        Tensor values = bench.Add("values", extent, CaseRole.Input, drawn), loss = bench.Output("loss", (1, 1, 1));
        Operand targets = Constant ? new(null, 0.75f) : new(bench.Add("targets", extent, CaseRole.Input, aims));
        bench.Differentiate(loss);
        var op = new MeanError(values, targets, Squared, loss)
        {
            // The loss is a mean, so this weight brings each value's gradient near 1.
            Weight = drawn.Length,
            Gradient = LossOnly ? null : bench.AddedGradient(values),
        };
        return new(backend => backend.Run(op));
    }
}
