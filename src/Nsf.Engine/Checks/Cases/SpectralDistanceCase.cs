namespace Nsf.Engine;

/// <summary>A distance over bands, or over bins if the number of bands is 0.</summary>
internal sealed record SpectralDistanceCase(int Batch, int Frames, int Bins, int Bands, Distance Distance)
    : BandCase(Batch, Frames, Bins, Bands)
{
    private const Distance Absolute = Distance.AbsoluteLogAmplitude;

    /// <summary>Whether it has loudness and repulsion. Otherwise it is the paper's.</summary>
    public bool Energy { get; init; }

    public bool LossOnly { get; init; }

    /// <summary>The first natural frames are silent, where only the floors keep the distance finite.</summary>
    public bool Silence { get; init; }

    public int IgnoredBins { get; init; }

    public int OnsetFrames { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        .. Enum.GetValues<Distance>().Select(distance => new SpectralDistanceCase(2, 3, 33, 0, distance)),
        new SpectralDistanceCase(2, 3, 33, 9, Absolute) { Energy = true },
    ];

    public static IEnumerable<SpectralDistanceCase> All() =>
    [
        .. Enum.GetValues<Distance>().SelectMany(distance => new SpectralDistanceCase[]
        {
            new(1, 1, 3, 0, distance),
            new(3, 9, 17, 0, distance) { Silence = true, Unaligned = true },
            new(2, 7, 65, 0, distance) { LossOnly = true },
        }),
        new(1, 2, 1025, 0, Distance.LogAmplitude),
        new(2, 5, 257, 81, Absolute),
        new(1, 9, 33, 6, Distance.LogAmplitude) { Silence = true, Unaligned = true },
        new(2, 17, 17, 1, Distance.AmplitudeKld),
        new(3, 17, 17, 20, Absolute) { Energy = true, Unaligned = true },
        new(3, 40, 129, 0, Absolute) { Energy = true, Unaligned = true },
        new(2, 19, 1025, 128, Absolute) { Energy = true },
        new(2, 9, 65, 8, Absolute) { Energy = true, LossOnly = true },
        new(2, 9, 65, 0, Absolute) { Energy = true, IgnoredBins = 22 },
        new(2, 30, 17, 0, Absolute) { Energy = true, OnsetFrames = 1, IgnoredBins = 3 },
        new(2, 70, 9, 11, Absolute) { OnsetFrames = 1 },
        new(1, 9, 9, 3, Absolute) { Energy = true, OnsetFrames = 3 },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor generated = DeclareSpectra(bench, "generated spectra"), loss = bench.Output("loss", (1, 1, 1));
        bench.Differentiate(loss);

        // For onsets, every seventh natural frame is far louder than the others.
        float GainOf(int frame) => Silence && frame < Frames / 2 ? 0 : OnsetFrames > 0 && frame % 7 == 5 ? 40 : 1;
        (int, int, int) extent = (Batch, Frames, 2 * Bins);
        float[] natural = [.. bench.Draw(extent).Select((x, i) => GainOf(i / (2 * Bins)) * x)];
        Tensor wanted = bench.Add("natural spectra", extent, CaseRole.Input, natural);
        var op = new SpectralDistance(generated, wanted, Distance, loss)
        {
            // The loss is a mean, so this weight brings each bin's gradient near 1.
            Weight = Batch * Frames * Bins,
            Floor = 1e-2f,
            CountsMirrors = !Energy && Bands == 0,
            Loudness = Energy ? 1.5f : 0,
            Repulsion = Energy ? 0.3f : 0,
            SecondDraw = Energy ? DeclareSpectra(bench, "second draw") : null,
            IgnoredBins = IgnoredBins,
            OnsetFrames = OnsetFrames,
            Bands = Bands > 0 ? DeclareMatrix(bench) : null,
            Gradient = LossOnly ? null : bench.AddedGradient(generated),
        };
        return new(backend => backend.Run(op));
    }
}
