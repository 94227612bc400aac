namespace Nsf.Engine;

/// <summary>A case of an operation on spectra and their bands.</summary>
internal abstract record BandCase(int Batch, int Frames, int Bins, int Bands) : OperationCase
{
    protected Tensor DeclareSpectra(Workbench bench, string name) => bench.Input(name, (Batch, Frames, 2 * Bins));

    /// <summary>
    /// Declares a matrix like a mel bank: the low bands are so narrow that some hold no bin, and the top bin is in
    /// none.
    /// </summary>
    protected BandMatrix DeclareMatrix(Workbench bench)
    {
        float[] matrix = new float[Bins * Bands];
        for (int k = 0; k < Math.Max(Bins - 1, 1); k++)
        {
            int upper = (int)(Bands * Math.Sqrt((double)k / Bins));
            for (int band = Math.Max(upper - 1, 0); band <= upper; band++)
                matrix[k * Bands + band] = bench.Draw(0.1f, 1);
        }
        float[] packed = BandMatrix.Pack(matrix, Bands);
        return new BandMatrix(bench.Add("band matrix", (1, 1, packed.Length), CaseRole.Input, packed), Bins);
    }
}

internal sealed record MelErrorCase(int Batch, int Frames, int Bins, int Bands) : BandCase(Batch, Frames, Bins, Bands)
{
    public bool NoTarget { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new MelErrorCase(2, 3, 33, 9)];

    public static IEnumerable<MelErrorCase> All() =>
    [
        new(1, 1, 3, 1),
        new(3, 17, 17, 20) { Unaligned = true },
        new(2, 19, 1025, 128),
        new(1, 2, 513, 300) { NoTarget = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) cells = (Batch, Frames * Bands, 1);
        var op = new MelError(
            DeclareSpectra(bench, "spectra"),
            DeclareMatrix(bench),
            NoTarget ? null : bench.Input("target", cells),
            Floor: 0.4f,
            Limit: 1.5f,
            bench.Output("error", cells));
        var backward = new MelErrorBackward(op, bench.OutputGradient(op.Output), bench.AddedGradient(op.Spectra));
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}

internal sealed record SpectralGainCase(int Batch, int Frames, int Bins, int Bands)
    : BandCase(Batch, Frames, Bins, Bands)
{
    /// <summary>The channels of the gains: the consecutive spectra that each row of them serves.</summary>
    public int Subframes { get; init; } = 1;

    public bool Phases { get; init; }

    /// <summary>
    /// Whether there is an addend and the spectra need no gradient, as when a source signal is filtered.
    /// </summary>
    public bool Adds { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [new SpectralGainCase(2, 4, 33, 9) { Subframes = 2, Phases = true }];

    public static IEnumerable<SpectralGainCase> All() =>
    [
        new(1, 1, 3, 1),
        new(3, 17, 17, 20) { Phases = true, Adds = true, Unaligned = true },
        new(2, 12, 257, 128) { Subframes = 4, Unaligned = true },
        new(2, 19, 1025, 128) { Phases = true },
        new(1, 2, 513, 300) { Adds = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) cells = (Batch, Frames / Subframes * Bands, Subframes);
        Tensor output = bench.Output("output", (Batch, Frames, 2 * Bins));
        Tensor spectra = DeclareSpectra(bench, "spectra");
        var op = new SpectralGain(spectra, DeclareMatrix(bench), bench.Input("gains", cells), output)
        {
            Phases = Phases ? bench.Input("phases", cells, -6, 6) : null,
            Addend = Adds ? DeclareSpectra(bench, "addend") : null,
        };
        var backward = new SpectralGainBackward(op, bench.OutputGradient(output), bench.AddedGradient(op.Gains))
        {
            PhasesGradient = op.Phases is { } phases ? bench.AddedGradient(phases) : null,
            SpectraGradient = Adds ? null : bench.AddedGradient(spectra),
        };
        return new(backend => backend.Run(op), backend => backend.Run(backward));
    }
}
