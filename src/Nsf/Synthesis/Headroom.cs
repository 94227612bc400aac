namespace Nsf.Synthesis;

/// <summary>Keeps speech from clipping. A vocoder makes its own phases, so its peaks may pass its input's.</summary>
internal static class Headroom
{
    /// <summary>Just under the largest 16-bit sample, which leaves room for rounding.</summary>
    private const double HighestPeak = 32766.0 / 32768;

    /// <summary>The gain that brings a peak within full scale, with a note; 1 if it is there already.</summary>
    public static double Gain(double peak, Action<string>? onNote)
    {
        if (peak <= HighestPeak)
            return 1;
        onNote?.Invoke(FormattableString.Invariant(
            $"the speech is lowered by {20 * Math.Log10(peak / HighestPeak):0.0#} dB, so that it does not clip."));
        return HighestPeak / peak;
    }
}
