using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches noise.cu, scan_phase.cu, source.cu and cyclic_noise.cu.</summary>
internal sealed class SourceKernels(Launcher launcher)
{
    private const int DrawsPerBlock = 4;

    private static readonly Kernel Drawing = new("noise.cu", "noise"), Scan = new("scan_phase.cu", "scanPhase");
    private static readonly Kernel Correlation = new("source.cu", "bestPhase");
    private static readonly Kernel SineWaves = new("source.cu", "sines"), PulseTrain = new("source.cu", "pulses");
    private static readonly Kernel Peaks = new("cyclic_noise.cu", "peakPulses");
    private static readonly Kernel Burst = new("cyclic_noise.cu", "noiseBurst");

    public void Noise(in Noise op)
    {
        Tensor output = op.Output;
        long first = op.FirstRow * output.Channels, draws = (long)output.Time * output.Channels;
        long blocks = Grid.Cover(first % DrawsPerBlock + draws, DrawsPerBlock);
        launcher.Start(Drawing, output.Batch * blocks)
            .With(output, op.Seed, first, draws, blocks)
            .Run(output.Batch, op.FirstSequence, op.Stream, op.Distribution == Distribution.Gaussian, op.Scale);
    }

    public void ScanPhase(in ScanPhase op) =>
        WithTrack(launcher.Start(Scan, new Grid(op.Track.Pitch.Batch)), op.Track).Run(op.Carry, op.Restart);

    public void BestPhase(in BestPhase op) =>
        WithTrack(launcher.Start(Correlation, new Grid(op.Natural.Batch)), op.Track)
            .Run(op.Natural, op.InitialPhase, op.InitialPhase.Channels);

    public void Sines(in Sines op) =>
        WithTrack(launcher.Start(SineWaves, op.Output.Length), op.Track)
            .With(op.InitialPhase, op.Noise, op.Output, op.Output.Channels)
            .Run(op.Levels.Amplitude, op.Levels.VoicedNoise, op.Levels.UnvoicedNoise);

    public void Pulses(in Pulses op) =>
        WithTrack(launcher.Start(PulseTrain, op.Output.Length), op.Track).Run(op.InitialPhase, op.Output, op.Amplitude);

    public void PeakPulses(in PeakPulses op) =>
        WithTrack(launcher.Start(Peaks, op.Output.Length), op.Track)
            .Run(op.Noise, op.Output, op.Output.Length, (long)op.FirstFrame * op.Track.Hop, op.NoiseLevel);

    public void NoiseBurst(in NoiseBurst op) =>
        launcher.Start(Burst, new Grid(op.Pitch.Batch))
            .With(op.Pitch, op.Noise, op.Output, op.Pitch.Time, op.Output.Channels)
            .Run(op.Shape.SampleRate, op.Shape.Amplitude, op.Shape.Decay);

    private static Launcher WithTrack(Launcher launch, in PhaseTrack track) =>
        launch.With(track.Pitch, track.Starts, track.Pitch.Batch, track.Pitch.Time, track.Hop, track.SampleRate);
}
