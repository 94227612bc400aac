namespace Nsf.Engine;

internal sealed record GreaterCase(int Batch, int Time, int Channels) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new GreaterCase(2, 9, 5)];

    public static IEnumerable<GreaterCase> All() =>
        [new(1, 1, 1), new(3, 17, 7) { Unaligned = true }, new(2, 9001, 2)];

    public override CaseCalls Declare(Workbench bench)
    {
        // Small whole numbers, so that an input often equals its threshold.
        (int, int, int) extent = (Batch, Time, Channels);
        Tensor Whole(string name) =>
            bench.Add(name, extent, CaseRole.Input, Array.ConvertAll(bench.Draw(extent, -2, 2), MathF.Floor));

        var op = new Greater(Whole("input"), Whole("threshold"), bench.Output("output", extent, CaseRole.ExactResult));
        return new(backend => backend.Run(op));
    }
}
