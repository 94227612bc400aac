namespace Nsf.Engine;

internal sealed record SmoothCase(int Batch, int Time, int Channels, int Width, Edges Edges) : OperationCase
{
    public bool Causal { get; init; }

    /// <summary>The input's further rows. There is then no backward pass.</summary>
    public Halo Halo { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new SmoothCase(2, 200, 1, 81, Edges.Hold)];

    public static IEnumerable<SmoothCase> All() => Enum.GetValues<Edges>().SelectMany(edges => new SmoothCase[]
    {
        new(1, 1, 1, 5, edges),
        new(2, 9, 2, 1, edges),
        new(3, 33, 17, 2, edges) { Unaligned = true },
        new(2, 17, 6, 80, edges),
        new(2, 50, 3, 8, edges) { Causal = true },
        new(1, 5, 1, 9, edges) { Causal = true },
        new(1, 240, 63, 80, edges),
        new(2, 4099, 1, 321, edges) { Unaligned = true },
        new(1, 7, 3, 9, edges) { Halo = new(2, 3) },
    });

    public override CaseCalls Declare(Workbench bench)
    {
        // The inputs are all positive, so that wide averages do not cancel to nearly zero.
        Tensor input = bench.Input("input", (Batch, Halo.Before + Time + Halo.After, Channels), 0, 1)
            .Slice(Halo.Before, Time);
        var op = new Smooth(input, bench.Output("output", (Batch, Time, Channels)), Width, Edges)
        {
            Back = Causal ? Width - 1 : (Width - 1) / 2,
            Halo = Halo,
        };
        if (Halo != default)
            return new(backend => backend.Run(op));
        var backward = new SmoothBackward(op, bench.OutputGradient(op.Output), bench.AddedGradient(input));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
