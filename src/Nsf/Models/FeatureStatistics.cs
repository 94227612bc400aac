namespace Nsf.Models;

/// <summary>What a network's input is normalised by: a value for each spectral feature, then one for F0.</summary>
/// <param name="Mean">That of F0 is over voiced frames.</param>
/// <param name="Deviation">All positive.</param>
internal sealed record FeatureStatistics(float[] Mean, float[] Deviation)
{
    /// <summary>False for those of <see cref="Unknown"/>.</summary>
    public bool AreKnown => Mean.Any(mean => mean != 0) || Deviation.Any(deviation => deviation != 1);

    /// <summary>
    /// For an imported model that takes its features as they are, and does not say what it was trained on.
    /// </summary>
    public static FeatureStatistics Unknown(int dimensions) =>
        new(new float[dimensions + 1], [.. Enumerable.Repeat(1f, dimensions + 1)]);

    public float NormalizeF0(float hertz) => (hertz - Mean[^1]) / Deviation[^1];
}
