namespace Nsf.Signal;

/// <summary>Runs an analysis that wants its audio in one array over a long source, a block at a time.</summary>
internal static class FrameBlocks
{
    private const int BlockSamples = 1 << 17;

    /// <summary>The overlap of blocks, which is more than half of any pitch-adaptive analysis window.</summary>
    private const double MarginSeconds = 0.1;

    /// <summary>Row-major [frames, width], with frame b at sample b * hop.</summary>
    /// <param name="source">The audio.</param>
    /// <param name="f0">A value for each frame.</param>
    /// <param name="hop">In samples.</param>
    /// <param name="width">The values that the analysis gives for a frame.</param>
    /// <param name="analyse">Takes an excerpt and its F0, and gives a row for each F0.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public static float[] Analyse(
        ISampleSource source,
        ReadOnlyMemory<float> f0,
        int hop,
        int width,
        Func<Waveform, float[], float[]> analyse,
        CancellationToken cancellation)
    {
        float[] rows = new float[checked(f0.Length * width)];
        int filled = 0;
        foreach (ReadOnlyMemory<float> block in Blocks(source, f0, hop, width, analyse, cancellation))
        {
            block.CopyTo(rows.AsMemory(filled));
            filled += block.Length;
        }
        return rows;
    }

    /// <summary>The rows of <see cref="Analyse"/>, a block at a time.</summary>
    public static IEnumerable<ReadOnlyMemory<float>> Blocks(
        ISampleSource source,
        ReadOnlyMemory<float> f0,
        int hop,
        int width,
        Func<Waveform, float[], float[]> analyse,
        CancellationToken cancellation)
    {
        int frames = f0.Length, block = Math.Max(BlockSamples / hop, 1);
        int margin = (int)Math.Ceiling(MarginSeconds * source.SampleRate / hop);
        for (int first = 0; first < frames; first += block)
        {
            cancellation.ThrowIfCancellationRequested();
            int from = Math.Max(first - margin, 0), end = Math.Min(first + block, frames);
            Waveform excerpt = source.Excerpt(from * hop, (end + margin - from) * hop);
            yield return analyse(excerpt, f0[from..end].ToArray()).AsMemory((first - from) * width);
        }
    }
}
