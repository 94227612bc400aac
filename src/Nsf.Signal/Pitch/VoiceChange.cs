namespace Nsf.Signal;

/// <summary>How a recording's pitch and formants are to move, frame by frame. Times are the recording's.</summary>
internal sealed class VoiceChange
{
    /// <summary>An unvoiced frame this near a voiced one has some of the voice in its window.</summary>
    public const double NearVoiceSeconds = 0.02;

    private readonly float[] f0, pitchShift, formantShift;
    private readonly int[] nearestVoiced;
    private readonly double firstSeconds, stepSeconds;

    /// <param name="grid">Where the frames lie.</param>
    /// <param name="sampleRate">That of the grid.</param>
    /// <param name="f0">The recording's own, in Hz and 0 where unvoiced.</param>
    /// <param name="pitchShift">In semitones. It is read only where there is an F0.</param>
    /// <param name="formantShift">In semitones.</param>
    public VoiceChange(FrameCentres grid, int sampleRate, float[] f0, float[] pitchShift, float[] formantShift)
    {
        (this.f0, this.pitchShift, this.formantShift) = (f0, pitchShift, formantShift);
        (firstSeconds, stepSeconds) = ((double)grid.FirstCentre / sampleRate, (double)grid.Hop / sampleRate);
        nearestVoiced = new int[f0.Length];
        for (int frame = 0, last = -1; frame < f0.Length; frame++)
            nearestVoiced[frame] = last = f0[frame] > 0 ? frame : last;
        for (int frame = f0.Length - 1, next = -1; frame >= 0; frame--)
        {
            next = f0[frame] > 0 ? frame : next;
            if (next >= 0 && (nearestVoiced[frame] < 0 || next - frame < frame - nearestVoiced[frame]))
                nearestVoiced[frame] = next;
        }
    }

    /// <summary>One shift of pitch throughout.</summary>
    public static VoiceChange Shift(FrameCentres grid, int sampleRate, float[] f0, double semitones) =>
        new(grid, sampleRate, f0, [.. Enumerable.Repeat((float)semitones, f0.Length)], new float[f0.Length]);

    public bool IsVoiced(double seconds) => f0[NearestFrame(seconds)] > 0;

    public bool IsNearVoice(double seconds) => NearestFrame(seconds) is int frame && nearestVoiced[frame] >= 0
        && Math.Abs(nearestVoiced[frame] - frame) * stepSeconds <= NearVoiceSeconds;

    /// <summary>The F0 at the nearest voiced time. There must be one.</summary>
    public double OwnHz(double seconds) => NearestVoiced(f0, seconds);

    /// <summary>The new F0 over the old, at the nearest voiced time. There must be one.</summary>
    public double PitchRatio(double seconds) => double.Exp2(NearestVoiced(pitchShift, seconds) / 12);

    public double FormantRatio(double seconds) => double.Exp2(formantShift[NearestFrame(seconds)] / 12.0);

    private double Frame(double seconds) => Math.Clamp((seconds - firstSeconds) / stepSeconds, 0, f0.Length - 1);

    private int NearestFrame(double seconds) => (int)Math.Round(Frame(seconds));

    private double NearestVoiced(float[] track, double seconds)
    {
        double frame = Frame(seconds);
        return double.Lerp(track[nearestVoiced[(int)frame]], track[nearestVoiced[(int)Math.Ceiling(frame)]], frame % 1);
    }
}
