using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches framing.cu and spectral_distance.cu, with cuFFT between them.</summary>
internal sealed class SpectralDistanceKernels(Launcher launcher, ConvolveKernels convolutions, SumKernels sums)
{
    private const string File = "spectral_distance.cu";

    private static readonly Kernel Frame = new("framing.cu", "frame"), OverlapAdd = new("framing.cu", "overlapAdd");
    private static readonly Kernel BinDistance = new(File, "spectralDistance");
    private static readonly Kernel BandDistance = new(File, "bandDistance");
    private static readonly KernelPair BinPower = new(File, "binPower");

    // Each of these but distanceScratch holds the generated frames and then the natural ones.
    private readonly Scratch frameScratch = new(launcher.Queue), spectrumScratch = new(launcher.Queue);
    private readonly Scratch powerScratch = new(launcher.Queue), bandScratch = new(launcher.Queue);
    private readonly Scratch distanceScratch = new(launcher.Queue);

    public void SpectralDistance(in SpectralDistance op)
    {
        int size = op.Framing.DftSize, count = checked(op.Generated.Batch * op.Framing.FramesIn(op.Generated.Time));
        int capacity = Dft.CapacityFor(count);
        Tensor frames = frameScratch.Take(1, 2 * capacity, size);
        Tensor spectra = spectrumScratch.Take(1, 2 * capacity, 2 * op.Framing.Bins);
        Tensor distances = distanceScratch.Take(1, count, 1);

        WithFraming(launcher.Start(Frame, new Grid(capacity, 2)), op).Run(op.Generated, op.Natural, frames, capacity);
        launcher.Queue.Transform(new Dft(DftKind.RealToComplex, size, 2 * capacity), frames, spectra);
        if (op.Bands is { } bands)
            CompareBands(op, bands, spectra, distances);
        else
            CompareBins(op, spectra, distances);
        float scale = (float)(op.Weight / ((double)count * (op.Bands?.Channels ?? size)));
        sums.Total(distances, op.Loss, scale);

        if (op.Gradient is not { } gradient)
            return;
        launcher.Queue.Transform(new Dft(DftKind.ComplexToReal, size, capacity), Generated(spectra), Generated(frames));
        WithFraming(launcher.Start(OverlapAdd, gradient.Length), op).Run(Generated(frames), gradient, scale);
    }

    private void CompareBins(in SpectralDistance op, Tensor spectra, Tensor distances) =>
        launcher.Start(BinDistance, new Grid(distances.Time))
            .With(Generated(spectra), Natural(spectra), distances, op.Framing.Bins, (int)op.Distance)
            .Run(op.Floor, op.PhaseDamping, Engine.SpectralDistance.LeastPhaseProduct);

    private void CompareBands(in SpectralDistance op, Tensor bands, Tensor spectra, Tensor distances)
    {
        int bins = op.Framing.Bins;
        Tensor powers = powerScratch.Take(1, spectra.Time, bins),
            pooled = bandScratch.Take(1, spectra.Time, bands.Channels);
        launcher.Start(BinPower.Forward, powers.Length).Run(spectra, powers, powers.Length, bins);
        convolutions.Convolve(new Convolve(powers, new Weights(bands), pooled));
        launcher.Start(BandDistance, new Grid(distances.Time))
            .Run(Generated(pooled), Natural(pooled), distances, bands.Channels, (int)op.Distance, op.Floor);
        if (op.Gradient is null)
            return;
        Tensor slopes = Generated(powers);
        convolutions.ConvolveBackward(
            new ConvolveBackward(slopes, bands, Generated(pooled), Delta: default) { InputGradient = slopes });
        launcher.Start(BinPower.Backward, slopes.Length).Run(Generated(spectra), slopes, slopes.Length, bins);
    }

    private static Tensor Generated(Tensor both) => both.Slice(0, both.Time / 2);

    private static Tensor Natural(Tensor both) => both.Slice(both.Time / 2, both.Time / 2);

    private static Launcher WithFraming(Launcher launch, in SpectralDistance op)
    {
        (Framing framing, Tensor signal) = (op.Framing, op.Generated);
        return launch.With(framing.Window, signal.Batch, signal.Time)
            .With(framing.Length, framing.Shift, framing.DftSize, framing.FramesIn(signal.Time));
    }
}
