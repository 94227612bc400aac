using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The kernel of each operation, on vectors of type T. The costliest kernels use TWhole, which omits the checks for a
/// partial vector, when their rows are whole numbers of vectors.
/// </summary>
internal static class CpuKernels<T, TWhole>
    where T : unmanaged, IFloats<T>
    where TWhole : unmanaged, IFloats<TWhole>
{
    public static readonly Delegate[] Table =
    [
        new Kernel<Autoregress>(AutoregressKernel<T>.Autoregress),
        Either<Convolve>(
            ConvolveKernel<T>.HasWholeRows, ConvolveKernel<TWhole>.Convolve, ConvolveKernel<T>.Convolve),
        Either<ConvolveBackward>(
            ConvolveKernel<T>.HasWholeRows, ConvolveKernel<TWhole>.ConvolveBackward,
            ConvolveKernel<T>.ConvolveBackward),
        Either<ResidualBlock>(
            ConvolveKernel<T>.HasWholeRows, ConvolveKernel<TWhole>.ResidualBlock, ConvolveKernel<T>.ResidualBlock),
        Either<Convolve2d>(
            Convolve2dKernel<T>.HasWholeRows, Convolve2dKernel<TWhole>.Convolve2d, Convolve2dKernel<T>.Convolve2d),
        Either<Convolve2dBackward>(
            Convolve2dKernel<T>.HasWholeRows, Convolve2dKernel<TWhole>.Convolve2dBackward,
            Convolve2dKernel<T>.Convolve2dBackward),
        new Kernel<Copy>(CopyKernel<T>.Copy),
        new Kernel<Concatenate>(CopyKernel<T>.Concatenate),
        new Kernel<Interpolate>(CurveKernel<T>.Interpolate),
        new Kernel<Envelope>(CurveKernel<T>.Envelope),
        new Kernel<Peak>(CurveKernel<T>.Peak),
        new Kernel<FillGaps>(CurveKernel<T>.FillGaps),
        new Kernel<PeakPulses>(CyclicNoiseKernel.PeakPulses),
        new Kernel<NoiseBurst>(CyclicNoiseKernel.NoiseBurst),
        new Kernel<FoldSignal>(FoldSignalKernel.FoldSignal),
        new Kernel<FoldSignalBackward>(FoldSignalKernel.FoldSignalBackward),
        Either<GatedLayer>(
            GatedLayerKernel<T>.HasWholeRows, GatedLayerKernel<TWhole>.GatedLayer, GatedLayerKernel<T>.GatedLayer),
        Either<GatedStack>(
            GatedLayerKernel<T>.HasWholeRows, GatedLayerKernel<TWhole>.GatedStack, GatedLayerKernel<T>.GatedStack),
        Either<GatedLayerBackward>(
            GatedLayerKernel<T>.HasWholeRows, GatedLayerKernel<TWhole>.GatedLayerBackward,
            GatedLayerKernel<T>.GatedLayerBackward),
        new Kernel<Lstm>(LstmKernel<T>.Lstm),
        new Kernel<LstmBackward>(LstmKernel<T>.LstmBackward),
        new Kernel<Magnitude>(MagnitudeKernel<T>.Magnitude),
        new Kernel<MagnitudeBackward>(MagnitudeKernel<T>.MagnitudeBackward),
        new Kernel<MeanError>(MeanErrorKernel<T>.MeanError),
        new Kernel<MelError>(MelErrorKernel<T>.MelError),
        new Kernel<MelErrorBackward>(MelErrorKernel<T>.MelErrorBackward),
        new Kernel<Muon>(MuonKernel<T>.Muon),
        new Kernel<Noise>(NoiseKernel<T>.Noise),
        new Kernel<Moments>(NormalizeKernel<T>.Moments),
        new Kernel<Normalize>(NormalizeKernel<T>.Normalize),
        new Kernel<NormalizeBackward>(NormalizeKernel<T>.NormalizeBackward),
        new Kernel<Pointwise>(PointwiseKernel<T>.Pointwise),
        new Kernel<Polar>(PolarKernel<T>.Polar),
        new Kernel<PolarBackward>(PolarKernel<T>.PolarBackward),
        new Kernel<Likelihood>(PredictionKernel<T>.Likelihood),
        new Kernel<SincTaps>(SincTapsKernel<T>.SincTaps),
        new Kernel<SincTapsBackward>(SincTapsKernel<T>.SincTapsBackward),
        new Kernel<Smooth>(SmoothKernel.Smooth),
        new Kernel<SmoothBackward>(SmoothKernel.SmoothBackward),
        new Kernel<Soap>(SoapKernel<T>.Soap),
        new Kernel<ScanPhase>(SourceKernel<T>.ScanPhase),
        new Kernel<BestPhase>(SourceKernel<T>.BestPhase),
        new Kernel<Sines>(SourceKernel<T>.Sines),
        new Kernel<Pulses>(SourceKernel<T>.Pulses),
        new Kernel<SpectralDistance>(SpectralDistanceKernel<T>.SpectralDistance),
        new Kernel<SpectralGain>(SpectralGainKernel<T>.SpectralGain),
        new Kernel<SpectralGainBackward>(SpectralGainKernel<T>.SpectralGainBackward),
        new Kernel<Stft>(StftKernel<T>.Stft),
        new Kernel<StftBackward>(StftKernel<T>.StftBackward),
        new Kernel<InverseStft>(StftKernel<T>.InverseStft),
        new Kernel<InverseStftBackward>(StftKernel<T>.InverseStftBackward),
        new Kernel<Transform>(TransformKernel.Transform),
        new Kernel<TransformBackward>(TransformKernel.TransformBackward),
        new Kernel<SumOfSquares>(UpdateKernel<T>.SumOfSquares),
        new Kernel<Sgd>(UpdateKernel<T>.Sgd),
        new Kernel<Adam>(UpdateKernel<T>.Adam),
        new Kernel<Upsample>(UpsampleKernel<T>.Upsample),
        new Kernel<UpsampleBackward>(UpsampleKernel<T>.UpsampleBackward),
        new Kernel<VaryingFilter>(VaryingFilterKernel<T>.VaryingFilter),
        new Kernel<VaryingFilterBackward>(VaryingFilterKernel<T>.VaryingFilterBackward),
        new Kernel<WeightNorm>(WeightNormKernel<T>.WeightNorm),
        new Kernel<WeightNormBackward>(WeightNormKernel<T>.WeightNormBackward),
    ];

    public delegate void Kernel<TOperation>(Workers workers, in TOperation op);

    private delegate bool Test<TOperation>(in TOperation op);

    private static Kernel<TOperation> Either<TOperation>(
        Test<TOperation> hasWholeRows, Kernel<TOperation> onWholeRows, Kernel<TOperation> onAnyRows) =>
        (workers, in op) => (hasWholeRows(op) ? onWholeRows : onAnyRows)(workers, op);

    /// <summary>Searches the table once, at the operation's first use.</summary>
    public static class Of<TOperation>
    {
        public static readonly Kernel<TOperation> Run = Table.OfType<Kernel<TOperation>>().FirstOrDefault()
            ?? throw new NotSupportedException($"The CPU has no kernel for {typeof(TOperation).Name}.");
    }
}
