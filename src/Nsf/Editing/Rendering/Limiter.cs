namespace Nsf.Editing;

/// <summary>Keeps a new voice from clipping. It has its own phases, so its peaks may pass the original's.</summary>
internal static class Limiter
{
    /// <summary>The gain falls and recovers over this long, which is several periods of a voice.</summary>
    private const double ReachSeconds = 0.03;

    /// <summary>It leaves a little room, since a join moves the peaks again.</summary>
    private const double Ceiling = 0.98;

    /// <summary>Lowers [frames, channels] around each peak that is too high, and gives the least gain.</summary>
    public static double Apply(double[] samples, int channels, int sampleRate)
    {
        int reach = (int)(ReachSeconds * sampleRate), block = reach * channels;
        double[] allowed = [.. samples.Chunk(block).Select(part => Math.Min(Ceiling / part.Max(Math.Abs), 1)), 1];
        if (allowed.Min() == 1)
            return 1;

        // At the edge of two blocks the gain suits both, so between edges it suits the block.
        double AtEdge(int i) => Math.Min(allowed[Math.Max(i - 1, 0)], allowed[i]);
        for (int at = 0; at < samples.Length; at++)
        {
            (int i, int frame) = Math.DivRem(at / channels, reach);
            samples[at] *= double.Lerp(AtEdge(i), AtEdge(i + 1), (double)frame / reach);
        }
        return allowed.Min();
    }
}
