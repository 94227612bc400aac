using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// Launches the kernels on spectra and their bands: mel_error.cu, spectral_gain.cu, spectral_distance.cu.
/// </summary>
internal sealed class BandKernels(Launcher launcher, SumKernels sums)
{
    private static readonly KernelPair Errors = new("mel_error.cu", "melError");
    private static readonly KernelPair Gains = new("spectral_gain.cu", "spectralGain");
    private static readonly Kernel NaturalRoots = new("spectral_distance.cu", "sumNaturalFourthRoots");
    private static readonly Kernel Distances = new("spectral_distance.cu", "spectralDistance");

    private readonly Scratch slopeScratch = new(launcher.Queue), sumScratch = new(launcher.Queue);

    public void MelError(in MelError op) => RunMelError(Errors.Forward, op, null, null, null);

    public void MelErrorBackward(in MelErrorBackward op) => RunMelError(
        Errors.Backward, op.Forward, op.OutputGradient, SlopesLike(op.OutputGradient), op.SpectraGradient);

    public void SpectralGain(in SpectralGain op) => StartFilter(Gains.Forward, op).Run(op.Addend, op.Output);

    public void SpectralGainBackward(in SpectralGainBackward op)
    {
        Tensor slopes = SlopesLike(op.OutputGradient);
        StartFilter(Gains.Backward, op.Forward)
            .Run(op.OutputGradient, slopes, op.GainsGradient, op.PhasesGradient, op.SpectraGradient);
    }

    public void SpectralDistance(in SpectralDistance op)
    {
        int count = Launcher.RowsOf(op.Generated);
        Tensor both = sumScratch.Take(1, 2 * count, 1),
            roots = both.Slice(0, count), distances = both.Slice(count, count);
        Tensor cells = slopeScratch.Take(1, 2 * count, op.Cells),
            slopes = cells.Slice(0, count), naturals = cells.Slice(count, count);
        foreach (Kernel kernel in op.SurveysNatural ? [NaturalRoots, Distances] : (ReadOnlySpan<Kernel>)[Distances])
        {
            launcher.Start(kernel, new Grid(count))
                .With(op.Bands?.Packed, op.Generated.Channels / 2, op.Cells)
                .With(op.Generated, op.Natural, op.SecondDraw, roots, distances, slopes, op.Gradient)
                .With(op.SurveysNatural ? naturals : null, (int)op.Distance, op.CountsMirrors)
                .With(op.Generated.Time, op.OnsetFrames, Engine.SpectralDistance.PastFactor * op.OnsetFrames)
                .With(op.Floor, op.Loudness, op.Repulsion, (float)op.Scale)
                .With(Engine.SpectralDistance.LeastRise, Engine.SpectralDistance.MostRise)
                .Run(op.PhaseDamping, Engine.SpectralDistance.LeastPhaseProduct);
        }
        sums.Total(distances, op.Loss, (float)op.Scale);
    }

    private Tensor SlopesLike(Tensor shape) => slopeScratch.Take(shape.Batch, shape.Time, shape.Channels);

    private void RunMelError(Kernel kernel, in MelError op, Tensor? given, Tensor? slopes, Tensor? spectraGradient) =>
        Start(kernel, op.Spectra, op.Bank)
            .With(op.Target, op.Output, given, slopes, spectraGradient)
            .Run(op.Floor, op.Limit, Engine.MelError.LeastPower);

    private Launcher StartFilter(Kernel kernel, in SpectralGain op) =>
        Start(kernel, op.Spectra, op.Interpolation).With(op.Gains, op.Phases, (long)op.Gains.Channels);

    private Launcher Start(Kernel kernel, Tensor spectra, BandMatrix matrix) =>
        launcher.Start(kernel, new Grid(spectra.Rows)).With(matrix.Packed, matrix.Bins, matrix.Bands, spectra);
}
