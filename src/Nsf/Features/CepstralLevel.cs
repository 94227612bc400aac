using Nsf.Models;

namespace Nsf;

/// <summary>
/// Merlin and SPTK analyse samples as 16-bit integers, which adds ln 32768 to c0 and changes nothing else. That is
/// 90 dB, so no real change of level can be mistaken for it.
/// </summary>
internal static class CepstralLevel
{
    /// <summary>
    /// The mean c0 of speech at an ordinary level with full scale at 1, for a vocoder with no statistics.
    /// </summary>
    private const float OrdinaryC0 = -5;

    /// <summary>About 35 dB either way.</summary>
    private const float Tolerance = 4;

    private static readonly float IntegerScale = MathF.Log(32768);

    public static Features Correct(Features features, FeatureStatistics? statistics, Action<string>? onNote)
    {
        if (features.Kind != FeatureKind.Mgc)
            return features;
        ReadOnlySpan<float> spectral = features.Spectral.Span;
        double sum = 0;
        for (int i = 0; i < spectral.Length; i += features.Dimensions)
            sum += spectral[i];
        double excess = (sum / features.FrameCount) - (statistics?.Mean[0] ?? OrdinaryC0);
        if (Math.Abs(excess - IntegerScale) > Tolerance)
            return features;

        onNote?.Invoke(
            "c0 is that of samples on the 16-bit integer scale, as Merlin has them, so ln 32768 is taken off.");
        float[] corrected = spectral.ToArray();
        for (int i = 0; i < corrected.Length; i += features.Dimensions)
            corrected[i] -= IntegerScale;
        return features.With(spectral: corrected);
    }
}
