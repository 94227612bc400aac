namespace Nsf.Engine;

/// <summary>
/// Fills the unvoiced gaps of F0 tracks, [batch, frames, 1], as singing editors and NSF-HiFiGAN's training do. Log F0
/// is interpolated linearly across a gap, and a gap at either end takes the nearest voiced value. It has no gradient.
/// </summary>
internal readonly record struct FillGaps(Tensor Input, Tensor Output) : IOperation
{
    /// <summary>The same on the host, for one track.</summary>
    /// <param name="f0">Changed in place.</param>
    /// <param name="withoutVoice">The F0 to fill in if the track has no voiced frame.</param>
    public static void Apply(Span<float> f0, float withoutVoice = 0)
    {
        for (int start = 0, end; start < f0.Length; start = end + 1)
        {
            for (end = start; end < f0.Length && f0[end] <= 0;)
                end++;
            float before = start > 0 ? f0[start - 1] : end < f0.Length ? f0[end] : withoutVoice;
            float ratio = start > 0 && end < f0.Length ? f0[end] / before : 1;
            for (int t = start; t < end; t++)
                f0[t] = before * MathF.Pow(ratio, (t - start + 1f) / (end - start + 1));
        }
    }
}
