namespace Nsf.Engine;

/// <summary>The operations that prepare a network's inputs.</summary>
internal sealed record CurveCase(int Batch, int Frames, int Bands) : OperationCase
{
    public static IEnumerable<OperationCase> ShortForm() => [new CurveCase(2, 9, 11)];

    public static IEnumerable<CurveCase> All() => [new(1, 1, 1), new(3, 17, 2) { Unaligned = true }, new(2, 70, 128)];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) bands = (Batch, Frames, Bands), places = (Batch, Frames, 5), frames = (Batch, Frames, 1);
        Tensor curves = bench.Input("curves", bands, -3, 3), anywhere = bench.Input("places", places, -1, Bands);
        Interpolate[] reads =
        [
            new(curves, anywhere, bench.Output("read", places)),
            new(bench.Input("one curve", (1, 1, Bands)), anywhere, bench.Output("read from one curve", places)),
            new(curves, bench.Input("fixed places", (1, 1, 5), 0, Bands), bench.Output("read at fixed places", places)),
        ];

        float[] edges = [.. Enumerable.Range(0, Bands + 1).Select(i => i + 0.02f * i * i)];
        float[] grid =
            [.. edges.Zip(edges.Skip(1), (low, high) => float.Lerp(low, high, bench.Draw(0.3f, 0.7f))), .. edges];
        var envelope = new Envelope(
            curves,
            bench.Input("widths", frames, 0.5f, 9),
            bench.Add("grid", (1, 1, grid.Length), CaseRole.Input, grid),
            bench.Output("envelope", bands));

        var peak = new Peak(curves, bench.Output("peak", (Batch, Frames, 3)));
        float[] f0 = Array.ConvertAll(bench.Draw(frames, -4, 3), x => x > 0 ? 1 + x : 0);
        var fill = new FillGaps(bench.Add("F0", frames, CaseRole.Input, f0), bench.Output("filled F0", frames));
        return new(backend =>
        {
            foreach (Interpolate read in reads)
                backend.Run(read);
            backend.Run(envelope);
            backend.Run(peak);
            backend.Run(fill);
        });
    }
}
