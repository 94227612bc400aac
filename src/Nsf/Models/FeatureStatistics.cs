using Nsf.Signal;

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

    /// <summary>The statistics that the same speech would have in another log-mel convention, nearly.</summary>
    public FeatureStatistics Converted(MelSettings from, MelSettings to)
    {
        (MelBands old, MelBands bands) = (new(from), new(to));
        if (from == to || !AreKnown)
            return from == to ? this : Unknown(bands.Count);
        float At(int band, Func<int, float> valueOf)
        {
            (int below, double share) = old.Locate(bands.Centres[band]);
            return float.Lerp(valueOf(below), valueOf(Math.Min(below + 1, old.Count - 1)), (float)share);
        }

        IEnumerable<int> all = Enumerable.Range(0, bands.Count);
        return new FeatureStatistics(
            [.. all.Select(b => (At(b, i => Mean[i] * old.LogOfBase - old.Offsets[i])
                + bands.Offsets[b]) / bands.LogOfBase), Mean[^1]],
            [.. all.Select(b => At(b, i => Deviation[i]) * old.LogOfBase / bands.LogOfBase), Deviation[^1]]);
    }
}
