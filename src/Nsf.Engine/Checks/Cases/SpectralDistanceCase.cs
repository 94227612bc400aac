namespace Nsf.Engine;

internal sealed record SpectralDistanceCase(int Batch, int Time, int Length, int Shift, int DftSize, Distance Distance)
    : OperationCase
{
    public int Bands { get; init; }

    public bool LossOnly { get; init; }

    /// <summary>The damped phase gradient is not that of the loss, so it counts as a result.</summary>
    public bool Damped { get; init; }

    /// <summary>The natural speech begins with silence, where only the floors keep the distance finite.</summary>
    public bool Silence { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new SpectralDistanceCase(2, 800, 320, 80, 512, Distance.LogAmplitude),
        new SpectralDistanceCase(1, 400, 80, 40, 128, Distance.Phase),
        new SpectralDistanceCase(1, 400, 80, 40, 128, Distance.AbsoluteLogAmplitude) { Bands = 6 },
    ];

    public static IEnumerable<SpectralDistanceCase> All() =>
    [
        .. Enum.GetValues<Distance>().SelectMany(distance => new SpectralDistanceCase[]
        {
            new(1, 4, 4, 1, 4, distance),
            new(2, 11, 17, 5, 32, distance) { Unaligned = true },
            new(3, 203, 63, 17, 64, distance) { Silence = true, Unaligned = true },
            new(2, 101, 6, 9, 8, distance),
            new(2, 333, 80, 40, 128, distance) { LossOnly = true },
        }),
        new(2, 4099, 80, 40, 128, Distance.LogAmplitude),
        new(1, 2600, 1920, 640, 2048, Distance.LogAmplitude),
        new(1, 700, 256, 64, 256, Distance.AmplitudeKld),
        new(2, 333, 80, 40, 128, Distance.Phase) { Damped = true },
        new(2, 700, 320, 80, 512, Distance.AbsoluteLogAmplitude) { Bands = 81 },
        new(1, 203, 63, 17, 64, Distance.LogAmplitude) { Bands = 6, Silence = true, Unaligned = true },
        new(2, 101, 17, 5, 32, Distance.AmplitudeKld) { Bands = 1 },
    ];

    /// <summary>The gradient divides by each bin's amplitude, magnifying the DFT's rounding in weak bins.</summary>
    public override double Tolerance() => LossOnly ? base.Tolerance() : 1e-4;

    public override CaseCalls Declare(Workbench bench)
    {
        Tensor generated = bench.Input("generated speech", (Batch, Time, 1));
        float[] natural = bench.Draw((Batch, Time, 1));
        if (Silence)
            natural.AsSpan(0, Time / 2).Clear();
        var framing = new Framing(bench.Input("window", (1, 1, Length), 0.1f, 1), Shift, DftSize);
        Tensor loss = bench.Output("loss", (1, 1, 1));
        bench.Differentiate(loss);
        var op = new SpectralDistance(
            generated, bench.Add("natural speech", (Batch, Time, 1), CaseRole.Input, natural), framing, Distance, loss)
        {
            // The loss is a mean, so this weight brings each sample's gradient near 1.
            Weight = Batch * Time,
            Floor = 1e-3f,
            PhaseDamping = Damped ? 0.5f : 0,
            Bands = Bands > 0 ? DeclareBands(bench, framing.Bins) : null,
            Gradient = LossOnly ? null
                : Damped ? bench.Updated("damped gradient", (Batch, Time, 1))
                : bench.AddedGradient(generated),
        };
        return new(backend => backend.Run(op));
    }

    /// <summary>Mostly zeros, as a mel filter bank is.</summary>
    private Tensor DeclareBands(Workbench bench, int bins)
    {
        float[] weights = [.. bench.Draw((1, bins, Bands), -3, 1).Select(weight => Math.Max(weight, 0))];
        return bench.Add("bands", (1, bins, Bands), CaseRole.Input, weights);
    }
}
