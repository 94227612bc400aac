namespace Nsf.Engine;

/// <summary>The likelihood of samples under their distributions.</summary>
internal sealed record PredictionCase(int Batch, int Time, OutputDistribution Kind, int Parameters = 2) : OperationCase
{
    public bool LossOnly { get; init; }

    /// <summary>Added to every logit, which overflows a softmax that does not first take off the largest.</summary>
    public int Offset { get; init; }

    /// <summary>The logits are whole numbers, so that several share the largest.</summary>
    public bool Ties { get; init; }

    /// <summary>The deviations are near their floor, and the samples near their means.</summary>
    public bool Quiet { get; init; }

    public float MeanScale { get; init; } = 1;

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new PredictionCase(2, 9, OutputDistribution.MuLaw, 1024),
        new PredictionCase(2, 333, OutputDistribution.Gaussian) { MeanScale = 0.5f },
    ];

    public static IEnumerable<PredictionCase> All() =>
    [
        new(1, 1, OutputDistribution.MuLaw, 2),
        new(1, 1, OutputDistribution.MuLaw, 1024),
        new(3, 7, OutputDistribution.MuLaw, 17) { Offset = 100, Unaligned = true },
        new(2, 9, OutputDistribution.MuLaw, 300) { Ties = true, LossOnly = true },
        new(2, 1040, OutputDistribution.MuLaw, 6),
        new(1, 1, OutputDistribution.Gaussian),
        new(3, 17, OutputDistribution.Gaussian) { LossOnly = true, Unaligned = true },
        new(1, 63, OutputDistribution.Gaussian) { Quiet = true },
        new(2, 19, OutputDistribution.Gaussian) { MeanScale = 0.1f },
        new(2, 10_007, OutputDistribution.Gaussian),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) samples = (Batch, Time, 1), extent = (Batch, Time, Parameters);
        float[] values = [.. bench.Draw(extent).Select(Parameter)];
        Tensor parameters = bench.Add("parameters", extent, CaseRole.Input, values);
        var prediction = new Prediction(parameters, Kind) { MeanScale = MeanScale };
        float peak = Quiet ? 3e-4f : 1.1f;
        var likelihood =
            new Likelihood(prediction, bench.Input("natural", samples, -peak, peak), bench.Output("loss", (1, 1, 1)))
            {
                Gradient = LossOnly ? null : bench.SetGradient(prediction.Parameters),
            };
        bench.Differentiate(likelihood.Loss);
        return new(backend => backend.Run(likelihood));
    }

    private float Parameter(float draw, int index) => Kind switch
    {
        OutputDistribution.MuLaw => Offset + (Ties ? MathF.Round(4 * draw) : 4 * draw),
        _ when Quiet => index % 2 == 0 ? 1e-4f * draw : draw - 9,
        _ => draw,
    };
}
