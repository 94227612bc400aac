using Nsf.Engine;

namespace Nsf.Tests;

internal static class ReferenceSource
{
    private const long Cycle = 1L << 48, HalfWord = 1L << 24;

    public static void Noise(Noise op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            for (int c = 0; c < op.Output.Channels; c++)
            {
                long i = (op.FirstRow + t) * op.Output.Channels + c;
                (uint w0, uint w1, uint w2, uint w3) =
                    Philox.Block(op.Seed, (ulong)(i / 4), op.FirstSequence + (uint)s, op.Stream);
                double[] x = Array.ConvertAll([w0, w1, w2, w3], word => ((word >> 9) + 0.5) / (1 << 23));
                long pair = i % 4 / 2 * 2;
                double radius = Math.Sqrt(-2 * Math.Log(x[pair])), angle = Math.Tau * x[pair + 1];
                double gaussian = radius * (i % 2 == 0 ? Math.Cos(angle) : Math.Sin(angle));
                double draw = op.Distribution == Distribution.Uniform ? 2 * x[i % 4] - 1 : gaussian;
                op.Output.Row(s, t)[c] = op.Scale * draw;
            }
        }
    }

    public static void ScanPhase(ScanPhase op)
    {
        PhaseTrack track = op.Track;
        for (int s = 0; s < track.Pitch.Batch; s++)
        {
            long phase = op.Carry is { } first ? Join(first.Row(s, 0)) : 0;
            for (int frame = 0; frame < track.Pitch.Time; frame++)
            {
                Split(phase, track.Starts.Row(s, frame));
                phase = Phase(track, s, (frame + 1) * track.Hop - 1) ?? (op.Restart ? 0 : phase);
            }
            if (op.Carry is { } last)
                Split(phase, last.Row(s, 0));
        }
    }

    public static void BestPhase(BestPhase op)
    {
        for (int s = 0; s < op.Natural.Batch; s++)
        {
            double cosines = 0, sines = 0;
            for (int t = 0; t < op.Natural.Time; t++)
            {
                if (Phase(op.Track, s, t) is not { } phase)
                    continue;
                cosines += op.Natural.Row(s, t)[0] * Math.Cos(Radians(phase, 1));
                sines += op.Natural.Row(s, t)[0] * Math.Sin(Radians(phase, 1));
            }
            op.InitialPhase.Row(s, 0)[0] = Math.Atan2(cosines, sines) / Math.Tau;
        }
    }

    public static void Sines(Sines op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            long? phase = Phase(op.Track, s, t);
            for (int h = 0; h < op.Output.Channels; h++)
            {
                double noise = op.Noise.Row(s, t)[h], initial = Math.Tau * op.InitialPhase.Row(s, 0)[h];
                op.Output.Row(s, t)[h] = phase is { } voiced
                    ? op.Levels.Amplitude * Math.Sin(Radians(voiced, h + 1) + initial) + op.Levels.VoicedNoise * noise
                    : op.Levels.UnvoicedNoise * noise;
            }
        }
    }

    public static void Pulses(Pulses op)
    {
        PhaseTrack track = op.Track;
        foreach ((int s, int t) in op.Output.Places())
        {
            op.Output.Row(s, t)[0] = 0;
            if (Phase(track, s, t) is not { } phase)
                continue;
            Span<double> pitch = track.Pitch.Row(s, t / track.Hop);
            double f = pitch[0] + (pitch[1] - pitch[0]) * (t % track.Hop) / track.Hop;
            double initial = op.InitialPhase is { } given ? Math.Tau * given.Row(s, 0)[0] : 0;
            double m = Math.Max(track.SampleRate / (2 * f) - 1, 0), sum = 0;
            for (int h = 1; h < m + 1; h++)
                sum += Math.Min(m + 1 - h, 1) * Math.Cos(Radians(phase, h) + h * initial);
            op.Output.Row(s, t)[0] = op.Amplitude * Math.Sqrt(4 * f / track.SampleRate) * sum;
        }
    }

    public static void PeakPulses(PeakPulses op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            int at = op.FirstFrame * op.Track.Hop + t, end = op.Track.Pitch.Time * op.Track.Hop;
            double? Cosine(int time) => time >= 0 && time < end && Phase(op.Track, s, time) is { } phase
                ? Math.Cos(Radians(phase, 1))
                : null;

            (double? before, double? here, double? after) = (Cosine(at - 1), Cosine(at), Cosine(at + 1));
            op.Output.Row(s, t)[0] = here is not { } cosine ? 0
                : before is null || (cosine > before && cosine >= after) ? cosine
                : op.NoiseLevel * op.Noise.Row(s, t)[0];
        }
    }

    public static void NoiseBurst(NoiseBurst op)
    {
        for (int s = 0; s < op.Pitch.Batch; s++)
        {
            double[] voiced =
                [.. Enumerable.Range(0, op.Pitch.Time).Select(t => op.Pitch.Row(s, t)[0]).Where(f => f > 0)];
            double period = voiced.Length > 0 ? op.Shape.SampleRate / voiced.Average() : 0;
            Span<double> output = op.Output.Row(s, 0);
            output.Clear();
            for (int k = 0; k < Math.Min(Math.Floor(4.6 * period), output.Length); k++)
                output[k] = op.Shape.Amplitude * op.Noise.Row(s, 0)[k] * Math.Exp(-k / (op.Shape.Decay * period));
        }
    }

    /// <summary>A sample's phase in fixed point, or null if it is unvoiced.</summary>
    private static long? Phase(PhaseTrack track, int sequence, int time)
    {
        (int frame, int i) = Math.DivRem(time, track.Hop);
        Span<double> pitch = track.Pitch.Row(sequence, frame);
        if (pitch[0] <= 0)
            return null;
        long Step(double hertz) => (long)Math.Floor(hertz / track.SampleRate * Cycle + 0.5);
        Int128 step = Step(pitch[0]), slope = (Step(pitch[1]) - step) / track.Hop;
        return (long)((Join(track.Starts.Row(sequence, frame)) + (i + 1) * step + slope * i * (i + 1) / 2) % Cycle);
    }

    private static double Radians(long phase, int harmonic) => Math.Tau * (phase * harmonic % Cycle) / Cycle;

    private static long Join(Span<double> halves) => (long)halves[0] * HalfWord + (long)halves[1];

    private static void Split(long phase, Span<double> halves) => (halves[0], halves[1]) = Math.DivRem(phase, HalfWord);
}
