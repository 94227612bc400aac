using static System.FormattableString;

namespace Nsf;

/// <summary>Finds values that no vocoder can take. Each check gives a clause that names the frame, or null.</summary>
internal static class FeatureChecks
{
    /// <summary>No voice is this low, while the logarithm of any F0 is.</summary>
    public const float LowestF0 = 10;

    /// <summary>No logarithm of a spectrum comes near this, while bytes misread as float32 soon pass it.</summary>
    private const float LargestValue = 1e6f;

    public static string? FindFault(ReadOnlySpan<float> spectral, ReadOnlySpan<float> f0) =>
        FindNonFinite(spectral, spectral.Length / f0.Length) ?? FindBadF0(f0);

    /// <summary>
    /// Sets F0 to 0 where it is too low to be one, as it is where a smoothed curve runs down into a gap. The track is
    /// copied only if that changes it.
    /// </summary>
    public static ReadOnlyMemory<float> UnvoiceTooLow(ReadOnlyMemory<float> f0)
    {
        foreach (float hertz in f0.Span)
        {
            if (hertz is > 0 and < LowestF0)
                return Array.ConvertAll(f0.ToArray(), value => value < LowestF0 ? 0 : value);
        }
        return f0;
    }

    public static string? FindNonFinite(ReadOnlySpan<float> values, int dimensions)
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (!(Math.Abs(values[i]) <= LargestValue))
                return Invariant($"frame {i / dimensions} holds {values[i]} in dimension {i % dimensions}");
        }
        return null;
    }

    public static string? FindBadF0(ReadOnlySpan<float> f0, float highestHz = LargestValue)
    {
        for (int frame = 0; frame < f0.Length; frame++)
        {
            if (!(f0[frame] >= 0 && f0[frame] <= highestHz))
                return Invariant($"frame {frame} has an F0 of {f0[frame]} Hz");
        }
        return null;
    }
}
