namespace Nsf.Signal;

/// <summary>How periodic a frame must be to count as voiced, judged by the level around it.</summary>
internal static class Voicing
{
    // The correlation that a frame needs at the level of its surroundings.
    private const double Threshold = 0.08;

    // A frame more than FreeDb below its surroundings needs a higher correlation for each further dB, up to a limit.
    // The noise in a pause is often briefly periodic by chance, but never as periodic as a soft voice.
    private const double FreeDb = 10, ThresholdPerDb = 0.018, MostThreshold = 0.8;

    // The surroundings' level is the highest of any frame, less this for each second of distance.
    private const double FadeDbPerSecond = 20;

    // A frame this far below the level of a removed hum is unvoiced, since what is left of the hum is still periodic.
    private const double BelowHumDb = 12;

    // Further below its surroundings than this, a frame holds only the ringing of our filters.
    private const double SilenceDb = 90;

    // An unvoiced strength that no voiced candidate can beat.
    private const float Certain = 2;

    private const double LevelSeconds = 0.02;

    /// <summary>The strength of the unvoiced candidate at each centre.</summary>
    public static float[] UnvoicedStrengths(
        float[] samples, int rate, int[] centres, double hopSeconds, double humPower)
    {
        int half = (int)(LevelSeconds * rate / 2);
        double[] levels = [.. centres.Select(centre => LevelDb(samples, centre - half, centre + half))];
        double[] around = [.. levels];
        double fade = FadeDbPerSecond * hopSeconds;
        for (int i = 1; i < around.Length; i++)
            around[i] = Math.Max(around[i], around[i - 1] - fade);
        for (int i = around.Length - 2; i >= 0; i--)
            around[i] = Math.Max(around[i], around[i + 1] - fade);
        double faintest = 10 * Math.Log10(humPower) - BelowHumDb;
        return [.. levels.Select((level, i) => level > faintest ? (float)Strength(around[i] - level) : Certain)];
    }

    private static double Strength(double dbBelow) => dbBelow < SilenceDb
        ? Math.Min(MostThreshold, Threshold + ThresholdPerDb * Math.Max(0, dbBelow - FreeDb))
        : Certain;

    private static double LevelDb(float[] samples, int from, int to)
    {
        ReadOnlySpan<float> part = Vectors.Clamped(samples, from, to);
        return 10 * Math.Log10(Vectors.Dot(part, part) / (to - from));
    }
}
