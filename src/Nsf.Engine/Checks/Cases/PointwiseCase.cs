namespace Nsf.Engine;

internal enum Broadcast
{
    None,
    Rows,
    Channels,
    Number,
}

internal sealed record PointwiseCase(Function Function, int Batch, int Time, int Channels, Broadcast B) : OperationCase
{
    public Broadcast A { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        Enum.GetValues<Function>().Select(function => new PointwiseCase(function, 2, 9, 5, Broadcast.Rows));

    public static IEnumerable<PointwiseCase> All() =>
    [
        .. Enum.GetValues<Function>().Select(function => new PointwiseCase(function, 3, 17, 7, Broadcast.None)),
        .. Enum.GetValues<Broadcast>().SelectMany(form => new PointwiseCase[]
        {
            new(Function.Multiply, 2, 1201, 19, form) { Unaligned = true },
            new(Function.Subtract, 2, 33, 1, form),
            new(Function.Divide, 1, 1, 21, form),
            new(Function.Else, 3, 5, 16, Broadcast.Channels) { A = form },
        }),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        bool isPositive = Function is Function.Log or Function.Divide;
        Operand Declare(string name, Broadcast form)
        {
            (int, int, int) extent =
                form == Broadcast.Rows ? (1, 1, Channels) : (Batch, Time, form == Broadcast.Channels ? 1 : Channels);

            // In quarters, so that two operands are often equal, and often 0.
            float[] values = Array.ConvertAll(bench.Draw(extent, isPositive ? 1 : -8, 8), x => MathF.Floor(x) / 4);
            return form == Broadcast.Number ? new(null, 0.75f) : new(bench.Add(name, extent, CaseRole.Input, values));
        }

        var op =
            new Pointwise(Function, Declare("a", A), Declare("b", B), bench.Output("output", (Batch, Time, Channels)));
        if (Function is not (Function.Multiply or Function.Tanh))
            return new(backend => backend.Run(op));
        var backward =
            new PointwiseBackward(op, bench.OutputGradient(op.Output), bench.AddedGradient(op.A.Tensor!.Value));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
