namespace Nsf.Signal;

/// <summary>
/// Decides where voiced segments begin and end. As in M. Morise's Harvest (Interspeech 2017), a segment grows outwards
/// from reliably voiced frames, so weak frames count as voiced only beside a vowel.
/// </summary>
internal static class VoicedSegments
{
    // Frames are reliably voiced if their overtones have this correlation for this long and for this many periods.
    // Noise and rumble seldom do.
    private const double ReliableCorrelation = 0.6, ReliableSeconds = 0.02, ReliablePeriods = 2;

    // The Viterbi path's F0 is kept up to this far from reliably voiced frames.
    private const double ReachSeconds = 0.15;

    // Each segment's first and last F0 are extended by this long, because the first and last glottal pulses have no
    // similar neighbour to correlate with.
    private const double HoldSeconds = 0.015;

    /// <summary>F0 in Hz for each frame, 0 where unvoiced.</summary>
    /// <param name="path">The best path's F0.</param>
    /// <param name="correlations">The overtones' correlation at each frame's period.</param>
    /// <param name="hopSeconds">The time between frames.</param>
    public static float[] Select(float[] path, double[] correlations, double hopSeconds)
    {
        int Frames(double seconds) => (int)Math.Round(seconds / hopSeconds);
        int reliableFrames = Math.Max(1, Frames(ReliableSeconds)), reach = Frames(ReachSeconds);
        float[] f0 = new float[path.Length];
        for (int frame = 0, streak = 0; frame < path.Length; frame++)
        {
            streak = path[frame] > 0 && correlations[frame] >= ReliableCorrelation ? streak + 1 : 0;
            if (streak < reliableFrames || streak * hopSeconds * path[frame] < ReliablePeriods)
                continue;
            for (int i = frame; i >= Math.Max(0, frame - Math.Min(streak, reach) - reach) && path[i] > 0; i--)
                f0[i] = path[i];
            for (int i = frame; i < Math.Min(path.Length, frame + reach) && path[i] > 0; i++)
                f0[i] = path[i];
        }
        for (int step = 0; step < Frames(HoldSeconds); step++)
            f0 = HeldOneFrameLonger(f0);
        return f0;
    }

    private static float[] HeldOneFrameLonger(float[] f0) => [.. f0.Select((hz, i) =>
        hz > 0 ? hz : Math.Max(f0[Math.Max(i - 1, 0)], f0[Math.Min(i + 1, f0.Length - 1)]))];
}
