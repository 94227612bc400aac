using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// Launches stft.cu. One sequence, as in generation, takes a single launch if its frames fit in shared memory. A batch,
/// as in training, goes through cuFFT.
/// </summary>
internal sealed class StftKernels(Launcher launcher)
{
    private const string File = "stft.cu";

    /// <summary><c>LONGEST_FRAME</c> in frame_dft.cuh.</summary>
    private const int LongestOwnFrame = 4096;

    /// <summary>A block of synthesis makes so many windows' length, and inverts the frames of one more.</summary>
    private const int RunWindows = 2;

    private static readonly Kernel Analysis = new(File, "analyse"), Synthesis = new(File, "synthesise");
    private static readonly Kernel Frames = new(File, "stftFrames"), SplitParts = new(File, "splitParts");
    private static readonly Kernel JoinParts = new(File, "joinParts"), OverlapAdd = new(File, "stftOverlapAdd");

    private readonly Scratch frameScratch = new(launcher.Queue), binScratch = new(launcher.Queue);

    public void Stft(in Stft op) => Analyse(Prepare(op.Operands, isInverse: false));

    public void StftBackward(in StftBackward op) => Synthesise(Prepare(op.Gradients, isInverse: false));

    public void InverseStft(in InverseStft op) => Synthesise(Prepare(op.Operands, isInverse: true));

    public void InverseStftBackward(in InverseStftBackward op) => Analyse(Prepare(op.Gradients, isInverse: true));

    private static int RunOf(Framing framing) => Math.Max(RunWindows * framing.Length, Synthesis.Threads);

    private Job Prepare(in StftOperands pair, bool isInverse)
    {
        if (pair is { Signal.Batch: 1, Framing.DftSize: <= LongestOwnFrame })
            return new Job(pair, isInverse, null, null);
        int capacity = Dft.CapacityFor(Launcher.RowsOf(pair.Spectra));
        Tensor frames = frameScratch.Take(1, capacity, pair.Framing.DftSize);
        return new Job(pair, isInverse, frames, binScratch.Take(1, capacity, pair.Spectra.Channels));
    }

    private void Analyse(in Job job)
    {
        if (job is not { Frames: { } frames, Bins: { } bins })
        {
            Launch(Analysis, job.Operands.Spectra.Rows, job);
            return;
        }
        Launch(Frames, frames.Time, job);
        launcher.Queue.Transform(new Dft(DftKind.RealToComplex, frames.Channels, frames.Time), frames, bins);
        Launch(SplitParts, job.Operands.Spectra.Rows, job);
    }

    private void Synthesise(in Job job)
    {
        Tensor signal = job.Operands.Signal;
        if (job is not { Frames: { } frames, Bins: { } bins })
        {
            Launch(Synthesis, Grid.Cover(signal.Time, RunOf(job.Operands.Framing)), job);
            return;
        }
        Launch(JoinParts, frames.Time, job);
        launcher.Queue.Transform(new Dft(DftKind.ComplexToReal, frames.Channels, frames.Time), bins, frames);
        Launch(OverlapAdd, Grid.Cover(signal.Length, OverlapAdd.Threads), job);
    }

    private void Launch(Kernel kernel, long blocks, in Job job)
    {
        (Framing framing, int firstSample, Tensor signal, Tensor spectra) = job.Operands;
        launcher.Start(kernel, new Grid(blocks))
            .With(framing.Window, signal, spectra, job.Frames, job.Bins)
            .With(signal.Batch, signal.Time, spectra.Time, framing.Length, framing.Shift, framing.DftSize)
            .Run(firstSample, job.IsInverse, Engine.InverseStft.LeastWeight, RunOf(framing));
    }

    /// <summary>An STFT or its inverse, with any scratch tensors for cuFFT's real frames and complex bins.</summary>
    private readonly record struct Job(StftOperands Operands, bool IsInverse, Tensor? Frames, Tensor? Bins);
}
