namespace Nsf.Models;

/// <summary>What a network's input is normalised by: a value for each spectral feature, then one for F0.</summary>
/// <param name="Mean">The means. F0's is taken over voiced frames only.</param>
/// <param name="Deviation">The standard deviations, all positive.</param>
internal sealed record FeatureStatistics(float[] Mean, float[] Deviation)
{
    /// <summary>False for the placeholder statistics that <see cref="Unknown"/> gives.</summary>
    public bool AreKnown => Mean.Any(mean => mean != 0) || Deviation.Any(deviation => deviation != 1);

    /// <summary>
    /// Zero means and unit deviations, for an imported model that does not normalise its features or say what it was
    /// trained on.
    /// </summary>
    public static FeatureStatistics Unknown(int dimensions) =>
        new(new float[dimensions + 1], [.. Enumerable.Repeat(1f, dimensions + 1)]);
}
