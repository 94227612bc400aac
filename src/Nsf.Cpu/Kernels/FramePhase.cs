using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The phases of one frame of a <see cref="PhaseTrack"/>. They are integers, 2^48 to the cycle, and may overflow
/// harmlessly.
/// </summary>
internal readonly unsafe struct FramePhase
{
    private const int HalfBits = 24;
    private const long Cycle = 1L << (2 * HalfBits), HalfMask = (1L << HalfBits) - 1;

    private readonly long start, step, slope;

    public FramePhase(in PhaseTrack track, int sequence, int frame)
    {
        float* pitch = track.Pitch.Row(sequence, frame);
        (FirstHz, SecondHz) = (pitch[0], pitch[1]);
        start = Read(track.Starts.Row(sequence, frame));
        if (IsVoiced)
        {
            step = Step(FirstHz, track.SampleRate);
            slope = (Step(SecondHz, track.SampleRate) - step) / track.Hop;
        }
    }

    public float FirstHz { get; }

    public float SecondHz { get; }

    public bool IsVoiced => FirstHz > 0;

    /// <summary>The phase of sample i of the frame.</summary>
    public long this[long i] => start + (i + 1) * step + slope * (i * (i + 1) / 2);

    /// <summary>A phase in cycles, from -1/2 up to 1/2.</summary>
    [MethodImpl(Jit.Inline)]
    public static double ToCycles(long phase) => (phase << (64 - 2 * HalfBits)) * (0.5 / (1UL << 63));

    public static long FromCycles(double cycles) => (long)(cycles * Cycle);

    public static long Read(float* halves) => ((long)halves[0] << HalfBits) | (long)halves[1];

    public static void Write(float* halves, long phase) =>
        (halves[0], halves[1]) = ((phase >> HalfBits) & HalfMask, phase & HalfMask);

    private static long Step(double hertz, int sampleRate) => (long)Math.Floor(hertz / sampleRate * Cycle + 0.5);
}
