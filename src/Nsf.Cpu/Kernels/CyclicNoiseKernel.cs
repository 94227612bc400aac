using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The pulses and the burst of the cyclic-noise source.</summary>
internal static unsafe class CyclicNoiseKernel
{
    private const int TaskFrames = 32;

    public static void PeakPulses(Workers workers, in PeakPulses op) =>
        workers.For(new Split(op.Track.Pitch.Batch, op.Output.Time / op.Track.Hop, TaskFrames), op, PeakPulses);

    public static void NoiseBurst(Workers workers, in NoiseBurst op) =>
        workers.For(Split.Whole(op.Pitch), op, NoiseBurst);

    [MethodImpl(Jit.Optimize)]
    private static void PeakPulses(in PeakPulses op, RowRange frames, Scratch scratch)
    {
        int hop = op.Track.Hop;
        for (int frame = frames.Start; frame < frames.End; frame++)
        {
            FramePhase phases = At(op.Track, frames.Sequence, op.FirstFrame + frame);
            FramePhase after = At(op.Track, frames.Sequence, op.FirstFrame + frame + 1);
            bool isOnset = !At(op.Track, frames.Sequence, op.FirstFrame + frame - 1).IsVoiced;
            float* noise = op.Noise.Row(frames.Sequence, frame * hop);
            var output = new Span<float>(op.Output.Row(frames.Sequence, frame * hop), hop);
            output.Clear();
            for (int i = 0; i < hop && phases.IsVoiced; i++)
            {
                bool isLast = i == hop - 1;
                double here = FromPeak(phases[i]), next = FromPeak(isLast ? after[0] : phases[i + 1]);
                bool isPeak = here < FromPeak(phases[i - 1]) && here <= next && (!isLast || after.IsVoiced);
                output[i] = isPeak || (isOnset && i == 0) ? (float)double.CosPi(2 * here) : op.NoiseLevel * noise[i];
            }
        }
    }

    private static void NoiseBurst(in NoiseBurst op, RowRange frames, Scratch scratch)
    {
        double sum = 0, voiced = 0;
        for (int frame = 0; frame < frames.Count; frame++)
        {
            if (*op.Pitch.Row(frames.Sequence, frame) is > 0 and float hertz)
                (sum, voiced) = (sum + hertz, voiced + 1);
        }

        double period = voiced > 0 ? op.Shape.SampleRate * voiced / sum : 0;
        double length = Math.Floor(Engine.NoiseBurst.Periods * period);
        float* noise = op.Noise.Row(frames.Sequence, 0), output = op.Output.Row(frames.Sequence, 0);
        for (int k = 0; k < op.Output.Channels; k++)
            output[k] = k < length ? op.Shape.Amplitude * noise[k] * (float)Math.Exp(-k / period / op.Shape.Decay) : 0;
    }

    /// <summary>A frame's phases. A frame outside the track is unvoiced.</summary>
    private static FramePhase At(in PhaseTrack track, int sequence, int frame) =>
        frame >= 0 && frame < track.Pitch.Time ? new FramePhase(track, sequence, frame) : default;

    /// <summary>The distance in cycles from a phase to the nearest peak of its cosine.</summary>
    [MethodImpl(Jit.Inline)]
    private static double FromPeak(long phase) => Math.Abs(FramePhase.ToCycles(phase));
}
