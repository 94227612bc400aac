using System.Numerics;
using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The source module's kernels: equation 1's phase and sines, the best phase, and band-limited pulses.
/// </summary>
internal static unsafe class SourceKernel<T>
    where T : unmanaged, IFloats<T>
{
    private const int TaskFrames = 8;

    public static void ScanPhase(Workers workers, in ScanPhase op) =>
        workers.For(Split.Whole(op.Track.Pitch), op, ScanPhase);

    public static void BestPhase(Workers workers, in BestPhase op) =>
        workers.For(Split.Whole(op.Track.Pitch), op, BestPhase);

    public static void Sines(Workers workers, in Sines op) => workers.For(FramesOf(op.Track), op, Sines);

    public static void Pulses(Workers workers, in Pulses op) => workers.For(FramesOf(op.Track), op, Pulses);

    private static Split FramesOf(in PhaseTrack track) => new(track.Pitch.Batch, track.Pitch.Time, TaskFrames);

    private static void ScanPhase(in ScanPhase op, RowRange frames, Scratch scratch)
    {
        float* carry = op.Carry.Row(frames.Sequence, 0);
        long phase = carry == null ? 0 : FramePhase.Read(carry);
        for (int frame = 0; frame < frames.Count; frame++)
        {
            FramePhase.Write(op.Track.Starts.Row(frames.Sequence, frame), phase);
            var phases = new FramePhase(op.Track, frames.Sequence, frame);
            phase = op.Restart && !phases.IsVoiced ? 0 : phases[op.Track.Hop - 1];
        }
        if (carry != null)
            FramePhase.Write(carry, phase);
    }

    [MethodImpl(Jit.Optimize)]
    private static void BestPhase(in BestPhase op, RowRange frames, Scratch scratch)
    {
        int hop = op.Track.Hop;
        float* cycles = scratch.Take(hop);
        double cosines = 0, sines = 0;
        for (int frame = 0; frame < frames.Count; frame++)
        {
            var phases = new FramePhase(op.Track, frames.Sequence, frame);
            if (!phases.IsVoiced)
                continue;
            for (int i = 0; i < hop; i++)
                cycles[i] = (float)FramePhase.ToCycles(phases[i]);
            float* natural = op.Natural.Row(frames.Sequence, frame * hop);
            for (int i = 0; i < hop; i += T.Width)
            {
                T theta = T.Load(cycles + i, hop - i), o = T.Load(natural + i, hop - i);
                cosines += T.Sum(o * Functions.CosOfCycles(theta));
                sines += T.Sum(o * Functions.SinOfCycles(theta));
            }
        }
        *op.InitialPhase.Row(frames) = (float)(Math.Atan2(cosines, sines) / Math.Tau);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Sines(in Sines op, RowRange frames, Scratch scratch)
    {
        int hop = op.Track.Hop, sines = op.Output.Channels, length = hop * sines;
        float* cycles = scratch.TakeZeros(length), initial = op.InitialPhase.Row(frames.Sequence, 0);
        for (int frame = frames.Start; frame < frames.End; frame++)
        {
            var phases = new FramePhase(op.Track, frames.Sequence, frame);
            for (int i = 0; i < hop && phases.IsVoiced; i++)
            {
                long phase = phases[i];
                for (int h = 0; h < sines; h++)
                    cycles[i * sines + h] = (float)(FramePhase.ToCycles((h + 1) * phase) + initial[h]);
            }

            float* noise = op.Noise.Row(frames.Sequence, frame * hop);
            float* output = op.Output.Row(frames.Sequence, frame * hop);
            T amplitude = phases.IsVoiced ? op.Levels.Amplitude : 0;
            T deviation = phases.IsVoiced ? op.Levels.VoicedNoise : op.Levels.UnvoicedNoise;
            for (int i = 0; i < length; i += T.Width)
            {
                T sine = Functions.SinOfCycles(T.Load(cycles + i, length - i));
                T.MultiplyAdd(sine, amplitude, T.Load(noise + i, length - i) * deviation).Store(output + i, length - i);
            }
        }
    }

    /// <summary>The sum of cos(h x) for h = 1 to n is <c>sin((2n + 1) x / 2) / (2 sin(x / 2)) - 1/2</c>.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Pulses(in Pulses op, RowRange frames, Scratch scratch)
    {
        // At a phase of exactly zero the quotient is 0 / 0. At this distance from zero it equals its limit in float32.
        const double LeastHalfPhase = 1e-12;
        int hop = op.Track.Hop, room = hop + Vector<float>.Count;
        float* below = scratch.Take(5 * room), above = below + room, last = above + room;
        float* fade = last + room, gain = fade + room;
        var cycles = (double*)scratch.TakeZeros(2 * room);
        long initial = op.InitialPhase is { } given ? FramePhase.FromCycles(*given.Row(frames.Sequence, 0)) : 0;
        for (int frame = frames.Start; frame < frames.End; frame++)
        {
            var phases = new FramePhase(op.Track, frames.Sequence, frame);
            float* output = op.Output.Row(frames.Sequence, frame * hop);
            if (!phases.IsVoiced)
            {
                new Span<float>(output, hop).Clear();
                continue;
            }

            double rise = ((double)phases.SecondHz - phases.FirstHz) / hop, period = 1.0 / op.Track.SampleRate;
            for (int i = 0; i < hop; i++)
                cycles[i] = FramePhase.ToCycles(phases[i] + initial);
            for (int i = 0; i < hop; i += Vector<double>.Count)
            {
                Vector<double> times = Vector.CreateSequence<double>(i, 1), one = Vector<double>.One;
                Vector<double> frequency = (Vector.Create<double>(phases.FirstHz) + rise * times) * period;
                Vector<double> m = Vector.MaxNative(Vector<double>.Zero, one * 0.5 / frequency - one);
                Vector<double> n = Vector.Floor(m), magnitude = Vector.Abs(Vector.Load(cycles + i));
                Vector<double> half = Vector.MaxNative(one * LeastHalfPhase, magnitude * 0.5);
                Narrow(half).Store(below + i);
                Wrap((2 * n + one) * half).Store(above + i);
                Wrap(2 * (n + one) * half).Store(last + i);
                Narrow(m - n).Store(fade + i);
                (op.Amplitude * Vector.SquareRoot(Narrow(4 * frequency))).Store(gain + i);
            }
            for (int i = 0; i < hop; i += T.Width)
            {
                int left = hop - i;
                T numerator = Functions.SinOfCycles(T.Load(above + i, left));
                T ratio = numerator / Functions.SinOfCycles(T.Load(below + i, left));
                T sum = (ratio - 1f) * 0.5f + T.Load(fade + i, left) * Functions.CosOfCycles(T.Load(last + i, left));
                (sum * T.Load(gain + i, left)).Store(output + i, left);
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private static Vector<float> Wrap(Vector<double> cycles) => Narrow(cycles - Vector.Round(cycles));

    /// <summary>The second half of the floats repeats the first, and the next store overwrites it.</summary>
    [MethodImpl(Jit.Inline)]
    private static Vector<float> Narrow(Vector<double> values) => Vector.Narrow(values, values);
}
