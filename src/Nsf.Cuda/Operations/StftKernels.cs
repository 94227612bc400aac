using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches stft.cu, with cuFFT between its kernels.</summary>
internal sealed class StftKernels(Launcher launcher)
{
    private const string File = "stft.cu";

    private static readonly Kernel Frames = new(File, "stftFrames"), SplitParts = new(File, "splitParts");
    private static readonly Kernel JoinParts = new(File, "joinParts"), OverlapAdd = new(File, "stftOverlapAdd");

    private readonly Scratch frameScratch = new(launcher.Queue), binScratch = new(launcher.Queue);

    public void Stft(in Stft op) => Analyse(Prepare(op.Operands, isInverse: false));

    public void StftBackward(in StftBackward op) => Synthesise(Prepare(op.Gradients, isInverse: false));

    public void InverseStft(in InverseStft op) => Synthesise(Prepare(op.Operands, isInverse: true));

    public void InverseStftBackward(in InverseStftBackward op) => Analyse(Prepare(op.Gradients, isInverse: true));

    private Job Prepare(in StftOperands pair, bool isInverse)
    {
        int capacity = Dft.CapacityFor(Launcher.RowsOf(pair.Spectra));
        Tensor frames = frameScratch.Take(1, capacity, pair.Framing.DftSize);
        return new Job(pair, isInverse, frames, binScratch.Take(1, capacity, pair.Spectra.Channels));
    }

    private void Analyse(in Job job)
    {
        Launch(Frames, job.Frames.Time, job);
        launcher.Queue.Transform(
            new Dft(DftKind.RealToComplex, job.Frames.Channels, job.Frames.Time), job.Frames, job.Bins);
        Launch(SplitParts, job.Operands.Spectra.Rows, job);
    }

    private void Synthesise(in Job job)
    {
        Launch(JoinParts, job.Frames.Time, job);
        launcher.Queue.Transform(
            new Dft(DftKind.ComplexToReal, job.Frames.Channels, job.Frames.Time), job.Bins, job.Frames);
        Launch(OverlapAdd, Grid.Cover(job.Operands.Signal.Length, OverlapAdd.Threads), job);
    }

    private void Launch(Kernel kernel, long blocks, in Job job)
    {
        (Framing framing, int firstSample, Tensor signal, Tensor spectra) = job.Operands;
        launcher.Start(kernel, new Grid(blocks))
            .With(framing.Window, signal, spectra, job.Frames, job.Bins)
            .With(signal.Batch, signal.Time, spectra.Time, framing.Length, framing.Shift, framing.DftSize)
            .Run(firstSample, job.IsInverse, Engine.InverseStft.LeastWeight);
    }

    /// <summary>An STFT or its inverse, with scratch tensors for the DFT's real frames and complex bins.</summary>
    private readonly record struct Job(StftOperands Operands, bool IsInverse, Tensor Frames, Tensor Bins);
}
