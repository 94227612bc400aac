namespace Nsf.Engine;

/// <summary>
/// The gate's backward pass. Its forward pass is the gate alone: a layer with no weights, whose condition is all of v.
/// </summary>
internal sealed record GateCase(int Batch, int Time, int Gates, int Hop) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new GateCase(2, 160, 32, 80)];

    public static IEnumerable<GateCase> All() =>
    [
        new(1, 1, 1, 1),
        new(3, 35, 6, 5) { Unaligned = true },
        new(2, 111, 17, 1),
        new(1, 203, 63, 203),
        new(2, 2080, 32, 80),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor u = bench.Input("u", (Batch, Time, 2 * Gates));
        Tensor condition = bench.Input("condition", (Batch, Time / Hop, 2 * Gates), -2, 2);
        Tensor v = bench.Output("v", (Batch, Time, 2 * Gates)), g = bench.Output("g", (Batch, Time, Gates));
        GatedLayer gate = GateAlone(bench, v, g);
        var backward = new GateBackward(
            u, condition, bench.OutputGradient(g), bench.SetGradient(u), bench.AddedGradient(condition));
        return new(
            backend =>
            {
                backend.Run(new Upsample(condition, v));
                backend.Run(new Copy(u, v) { Keep = 1 });
                backend.Run(gate);
            },
            backend => backend.Run(backward));
    }

    private GatedLayer GateAlone(Workbench bench, Tensor v, Tensor g)
    {
        Tensor Zeros(int batch, int time, int channels) => bench.Input("zeros", (batch, time, channels), 0, 0);
        Tensor Unused(int channels) => bench.Output("unused output", (Batch, Time, channels), CaseRole.Scratch);
        Weights NoWeights(int inputs, int outputs) => new(Zeros(1, inputs, outputs), Zeros(1, 1, outputs));
        var weights = new GatedWeights(NoWeights(1, 2 * Gates), NoWeights(Gates, 1), NoWeights(1, 1));
        return new GatedLayer(Zeros(Batch, Time, 1), v, weights, Unused(1), Unused(1))
        {
            StartsSum = true,
            Kept = new GatedActivations(Unused(2 * Gates), g, Unused(1), Unused(1)),
        };
    }
}
