namespace Nsf.Engine;

internal sealed record MagnitudeCase(int Batch, int Frames, int Bins) : OperationCase
{
    /// <summary>The first frame is empty.</summary>
    public bool Silence { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new MagnitudeCase(2, 5, 33) { Silence = true }];

    public static IEnumerable<MagnitudeCase> All() =>
        [new(1, 1, 1), new(3, 17, 6) { Unaligned = true }, new(2, 40, 257)];

    public override CaseCalls Declare(Workbench bench)
    {
        float[] spectra = bench.Draw((Batch, Frames, 2 * Bins));
        spectra.AsSpan(0, Silence ? 2 * Bins : 0).Clear();
        var op = new Magnitude(
            bench.Add("spectra", (Batch, Frames, 2 * Bins), CaseRole.Input, spectra),
            bench.Output("output", (Batch, Frames, Bins)));
        var backward = new MagnitudeBackward(op, bench.OutputGradient(op.Output), bench.AddedGradient(op.Spectra));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
