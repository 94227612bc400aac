namespace Nsf.Engine;

/// <summary>One direction of an LSTM, and its backward pass unless it carries a state.</summary>
internal sealed record LstmCase(int Batch, int Time, int Units) : OperationCase
{
    public bool Peepholes { get; init; }

    public bool Reverse { get; init; }

    public bool Carries { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new LstmCase(2, 12, 32) { Peepholes = true },
        new LstmCase(2, 5, 6) { Reverse = true },
    ];

    public static IEnumerable<LstmCase> All() =>
    [
        new(1, 1, 1) { Peepholes = true },
        new(3, 7, 2) { Reverse = true, Unaligned = true },
        new(2, 33, 17) { Reverse = true, Peepholes = true, Unaligned = true },
        new(1, 9, 81),
        new(2, 301, 6) { Peepholes = true },
        new(3, 40, 32) { Reverse = true },
        new(1, 1, 32) { Carries = true },
        new(2, 11, 63) { Carries = true, Peepholes = true },
        new(2, 5, 6) { Carries = true, Reverse = true, Unaligned = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        var op = new Lstm(
            bench.Input("input", (Batch, Time, 4 * Units), -2, 2),
            bench.Weights("recurrent", (1, Units, 4 * Units), bias: false).Matrix,
            bench.Output("output", (Batch, Time, Units)))
        {
            Peepholes = Peepholes ? bench.Input("peepholes", (1, 3, Units)) : null,
            Reverse = Reverse,
            State = Carries ? bench.Updated("state", (Batch, 1, 2 * Units)) : null,
            Kept = Carries ? null : bench.Output("gates", (Batch, Time, 5 * Units)),
        };
        if (Carries)
            return new(backend => backend.Run(op));
        var backward = new LstmBackward(
            op with { Input = bench.Unread("stale input", (Batch, Time, 4 * Units)) },
            bench.OutputGradient(op.Output),
            bench.SetGradient(op.Input),
            bench.AddedGradient(op.Recurrent),
            op.Peepholes is { } peepholes ? bench.AddedGradient(peepholes) : null);
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
