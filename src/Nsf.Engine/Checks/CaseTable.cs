namespace Nsf.Engine;

/// <summary>Every case of every operation.</summary>
internal static class CaseTable
{
    private static readonly Kind[] Kinds =
    [
        new(AutoregressCase.ShortForm, AutoregressCase.All),
        new(ConcatenateCase.ShortForm, ConcatenateCase.All),
        new(ConvolveCase.ShortForm, ConvolveCase.All),
        new(Convolve2dCase.ShortForm, Convolve2dCase.All),
        new(CopyCase.ShortForm, CopyCase.All),
        new(CurveCase.ShortForm, CurveCase.All),
        new(CyclicNoiseCase.ShortForm, CyclicNoiseCase.All),
        new(FillCase.ShortForm, FillCase.All),
        new(FoldSignalCase.ShortForm, FoldSignalCase.All),
        new(GatedLayerCase.ShortForm, GatedLayerCase.All),
        new(GatedStackCase.ShortForm, GatedStackCase.All),
        new(LstmCase.ShortForm, LstmCase.All),
        new(MagnitudeCase.ShortForm, MagnitudeCase.All),
        new(MeanErrorCase.ShortForm, MeanErrorCase.All),
        new(MelErrorCase.ShortForm, MelErrorCase.All),
        new(MuonCase.ShortForm, MuonCase.All),
        new(NoiseCase.ShortForm, NoiseCase.All),
        new(NormalizeCase.ShortForm, NormalizeCase.All),
        new(PointwiseCase.ShortForm, PointwiseCase.All),
        new(PolarCase.ShortForm, PolarCase.All),
        new(PredictionCase.ShortForm, PredictionCase.All),
        new(PulsesCase.ShortForm, PulsesCase.All),
        new(ResidualBlockCase.ShortForm, ResidualBlockCase.All),
        new(SincTapsCase.ShortForm, SincTapsCase.All),
        new(SinesCase.ShortForm, SinesCase.All),
        new(SmoothCase.ShortForm, SmoothCase.All),
        new(SoapCase.ShortForm, SoapCase.All),
        new(SpectralDistanceCase.ShortForm, SpectralDistanceCase.All),
        new(SpectralGainCase.ShortForm, SpectralGainCase.All),
        new(StftCase.ShortForm, StftCase.All),
        new(TransformCase.ShortForm, TransformCase.All),
        new(UpdateCase.ShortForm, UpdateCase.All),
        new(UpsampleCase.ShortForm, UpsampleCase.All),
        new(VaryingFilterCase.ShortForm, VaryingFilterCase.All),
        new(WeightNormCase.ShortForm, WeightNormCase.All),
    ];

    /// <summary>
    /// A few quick cases of each operation, which between them run every GPU kernel. No kernel is specialised by a
    /// model's own sizes, so these run all the machine code that any model will.
    /// </summary>
    public static IReadOnlyList<OperationCase> ShortForm { get; } = [.. Kinds.SelectMany(kind => kind.ShortForm())];

    public static IReadOnlyList<OperationCase> Full { get; } =
        [.. ShortForm.Union(Kinds.SelectMany(kind => kind.All()))];

    /// <summary>The paper's dilations: 1, 2, 4 and so on to 512.</summary>
    public static IEnumerable<int> Dilations => Enumerable.Range(0, 10).Select(power => 1 << power);

    private sealed record Kind(Func<IEnumerable<OperationCase>> ShortForm, Func<IEnumerable<OperationCase>> All);
}
