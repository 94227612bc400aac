namespace Nsf.Engine;

internal enum Broadcast
{
    None,
    Rows,
    Channels,
    Number,

    /// <summary>Not broadcast, but some channels of a wider tensor, scaled.</summary>
    Slice,
}

internal sealed record PointwiseCase(Function Function, int Batch, int Time, int Channels, Broadcast B) : OperationCase
{
    public Broadcast A { get; init; }

    /// <summary>Whether further steps follow, the last of which adds to what the output holds.</summary>
    public bool Chained { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        .. Enum.GetValues<Function>().Select(function => new PointwiseCase(function, 2, 9, 5, Broadcast.Rows)),
        new PointwiseCase(Function.Add, 2, 9, 5, Broadcast.Slice) { Chained = true },
    ];

    public static IEnumerable<PointwiseCase> All() =>
    [
        .. Enum.GetValues<Function>().Select(function => new PointwiseCase(function, 3, 17, 7, Broadcast.None)),
        .. Enum.GetValues<Broadcast>().SelectMany(form => new PointwiseCase[]
        {
            new(Function.Multiply, 2, 1201, 19, form) { Unaligned = true },
            new(Function.Subtract, 2, 33, 1, form),
            new(Function.Divide, 1, 1, 21, form),
            new(Function.Else, 3, 5, 16, Broadcast.Channels) { A = form },
            new(Function.Add, 2, 700, 4, form) { A = Broadcast.Slice, Chained = true },
        }),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        bool isPositive = Function is Function.Log or Function.Divide;
        Operand Declare(string name, Broadcast form)
        {
            (int, int, int) extent =
                form == Broadcast.Rows ? (1, 1, Channels) : (Batch, Time, form == Broadcast.Channels ? 1 : Channels);
            if (form == Broadcast.Slice)
            {
                Tensor wider = bench.Input(name, (Batch, Time, Channels + 3), isPositive ? 0.25f : -2, 2);
                return new(wider, 1.5f) { FirstChannel = 2, Channels = Channels };
            }

            // In quarters, so that two operands are often equal, and often 0.
            float[] values = Array.ConvertAll(bench.Draw(extent, isPositive ? 1 : -8, 8), x => MathF.Floor(x) / 4);
            return form == Broadcast.Number ? new(null, 0.75f) : new(bench.Add(name, extent, CaseRole.Input, values));
        }

        (int, int, int) shape = (Batch, Time, Channels);
        Tensor output = Chained ? bench.Updated("output", shape) : bench.Output("output", shape);
        Operand start = Declare("a", A);
        PointwiseStep first = new(Function, Declare("b", B));
        Pointwise op = !Chained ? new(start, output, first) : new(
            start, output, first, new(Function.Tanh, default), new(Function.Subtract, start, IsSwapped: true),
            new(Function.Multiply, Declare("c", Broadcast.Channels)), new(Function.Max, Declare("d", Broadcast.Rows)),
            new(Function.Add, new(output)));
        return new(backend => backend.Run(op));
    }
}
