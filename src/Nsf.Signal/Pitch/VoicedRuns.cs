namespace Nsf.Signal;

/// <summary>
/// Decides where the runs of voiced frames begin and end. As in M. Morise's Harvest (Interspeech 2017), a run grows
/// outwards from frames that are surely voice, so weak frames count beside a vowel and nowhere else.
/// </summary>
internal static class VoicedRuns
{
    // Voice is sure where its overtones are this periodic for this long and for so many periods. Noise and rumble
    // seldom are.
    private const double SureCorrelation = 0.6, SureSeconds = 0.02, SurePeriods = 2;

    // The path is followed this far from sure voice.
    private const double ReachSeconds = 0.15;

    // A voice's first and last pulses have no like neighbour to correlate with, so each run's ends are held this long.
    private const double HoldSeconds = 0.015;

    /// <summary>F0 in Hz for each frame, 0 where unvoiced.</summary>
    /// <param name="path">The best path's F0.</param>
    /// <param name="correlations">The overtones' correlation at each frame's period.</param>
    /// <param name="hopSeconds">The time between frames.</param>
    public static float[] Settle(float[] path, double[] correlations, double hopSeconds)
    {
        int Frames(double seconds) => (int)Math.Round(seconds / hopSeconds);
        int sureFrames = Math.Max(1, Frames(SureSeconds)), reach = Frames(ReachSeconds);
        float[] f0 = new float[path.Length];
        for (int frame = 0, streak = 0; frame < path.Length; frame++)
        {
            streak = path[frame] > 0 && correlations[frame] >= SureCorrelation ? streak + 1 : 0;
            if (streak < sureFrames || streak * hopSeconds * path[frame] < SurePeriods)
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
