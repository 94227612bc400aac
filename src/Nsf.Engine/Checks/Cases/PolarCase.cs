namespace Nsf.Engine;

internal sealed record PolarCase(int Batch, int Time, int Bins) : OperationCase
{
    /// <summary>Radians: a few turns either way.</summary>
    private const float LargestPhase = 20;

    public static IEnumerable<OperationCase> ShortForm() => [new PolarCase(2, 5, 33)];

    public static IEnumerable<PolarCase> All() => [new(1, 1, 1), new(3, 17, 6) { Unaligned = true }, new(2, 101, 257)];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) extent = (Batch, Time, 2 * Bins);
        float[] values = [.. bench.Draw(extent).Select((x, i) => i % (2 * Bins) < Bins ? x : x * LargestPhase)];
        var op = new Polar(bench.Add("input", extent, CaseRole.Input, values), bench.Output("output", extent));
        var backward = new PolarBackward(op.Output, bench.OutputGradient(op.Output), bench.AddedGradient(op.Input));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
