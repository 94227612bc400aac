using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>The method that launches each operation's kernels on one queue.</summary>
internal sealed class CudaKernels
{
    private readonly ElementKernels elements;

    public CudaKernels(Launcher launcher)
    {
        // One instance of each class serves the whole back end, because the instances own scratch memory.
        elements = new ElementKernels(launcher);
        var sums = new SumKernels(launcher);
        var convolutions = new ConvolveKernels(launcher, sums);
        var bands = new BandKernels(launcher, sums);
        var filters = new FilterKernels(launcher);
        var gated = new GatedLayerKernels(launcher, convolutions);
        var gatedBackward = new GatedBackwardKernels(launcher, convolutions, sums, elements);
        var formulas = new FormulaKernels(launcher);
        var images = new Convolve2dKernels(launcher, convolutions);
        var lstm = new LstmKernels(launcher, convolutions, sums);
        var muon = new MuonKernels(launcher);
        var normalize = new NormalizeKernels(launcher);
        var predictions = new PredictionKernels(launcher, sums);
        var soap = new SoapKernels(launcher);
        var sources = new SourceKernels(launcher);
        var stft = new StftKernels(launcher);
        var weightNorm = new WeightNormKernels(launcher);
        Delegate[] launches =
        [
            new Launch<MelError>(bands.MelError),
            new Launch<MelErrorBackward>(bands.MelErrorBackward),
            new Launch<SpectralGain>(bands.SpectralGain),
            new Launch<SpectralGainBackward>(bands.SpectralGainBackward),
            new Launch<Convolve>(convolutions.Convolve),
            new Launch<ConvolveBackward>(convolutions.ConvolveBackward),
            new Launch<ResidualBlock>(convolutions.ResidualBlock),
            new Launch<Convolve2d>(images.Convolve2d),
            new Launch<Convolve2dBackward>(images.Convolve2dBackward),
            new Launch<Copy>(elements.Copy),
            new Launch<Transform>(elements.Transform),
            new Launch<TransformBackward>(elements.TransformBackward),
            new Launch<Upsample>(elements.Upsample),
            new Launch<UpsampleBackward>(elements.UpsampleBackward),
            new Launch<Polar>(elements.Polar),
            new Launch<PolarBackward>(elements.PolarBackward),
            new Launch<Magnitude>(elements.Magnitude),
            new Launch<MagnitudeBackward>(elements.MagnitudeBackward),
            new Launch<FoldSignal>(elements.FoldSignal),
            new Launch<FoldSignalBackward>(elements.FoldSignalBackward),
            new Launch<Adam>(elements.Adam),
            new Launch<Sgd>(elements.Sgd),
            new Launch<Smooth>(filters.Smooth),
            new Launch<SmoothBackward>(filters.SmoothBackward),
            new Launch<SincTaps>(filters.SincTaps),
            new Launch<SincTapsBackward>(filters.SincTapsBackward),
            new Launch<VaryingFilter>(filters.VaryingFilter),
            new Launch<VaryingFilterBackward>(filters.VaryingFilterBackward),
            new Launch<GatedLayerBackward>(gatedBackward.GatedLayerBackward),
            new Launch<GatedLayer>(gated.GatedLayer),
            new Launch<GatedStack>(gated.GatedStack),
            new Launch<Concatenate>(formulas.Concatenate),
            new Launch<Pointwise>(formulas.Pointwise),
            new Launch<Interpolate>(formulas.Interpolate),
            new Launch<Envelope>(formulas.Envelope),
            new Launch<Peak>(formulas.Peak),
            new Launch<FillGaps>(formulas.FillGaps),
            new Launch<Lstm>(lstm.Lstm),
            new Launch<LstmBackward>(lstm.LstmBackward),
            new Launch<Muon>(muon.Muon),
            new Launch<Moments>(normalize.Moments),
            new Launch<Normalize>(normalize.Normalize),
            new Launch<NormalizeBackward>(normalize.NormalizeBackward),
            new Launch<Likelihood>(predictions.Likelihood),
            new Launch<Autoregress>(predictions.Autoregress),
            new Launch<Soap>(soap.Soap),
            new Launch<Noise>(sources.Noise),
            new Launch<ScanPhase>(sources.ScanPhase),
            new Launch<BestPhase>(sources.BestPhase),
            new Launch<Sines>(sources.Sines),
            new Launch<Pulses>(sources.Pulses),
            new Launch<PeakPulses>(sources.PeakPulses),
            new Launch<NoiseBurst>(sources.NoiseBurst),
            new Launch<SpectralDistance>(bands.SpectralDistance),
            new Launch<Stft>(stft.Stft),
            new Launch<StftBackward>(stft.StftBackward),
            new Launch<InverseStft>(stft.InverseStft),
            new Launch<InverseStftBackward>(stft.InverseStftBackward),
            new Launch<SumOfSquares>(sums.SumOfSquares),
            new Launch<MeanError>(sums.MeanError),
            new Launch<WeightNorm>(weightNorm.WeightNorm),
            new Launch<WeightNormBackward>(weightNorm.WeightNormBackward),
        ];
        Table = launches.ToDictionary(launch => launch.GetType());
    }

    private delegate void Launch<TOperation>(in TOperation op);

    public Dictionary<Type, Delegate> Table { get; }

    public void Fill(Tensor target, float value) => elements.Fill(target, value);

    public void Run<TOperation>(in TOperation op)
    {
        if (!Table.TryGetValue(typeof(Launch<TOperation>), out Delegate? launch))
            throw new NotSupportedException($"CUDA has no kernel for {typeof(TOperation).Name}.");
        ((Launch<TOperation>)launch)(op);
    }
}
