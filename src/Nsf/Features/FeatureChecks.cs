using static System.FormattableString;

namespace Nsf;

/// <summary>Finds values that no vocoder can take. Each check gives a clause that names the frame, or null.</summary>
internal static class FeatureChecks
{
    /// <summary>No logarithm of a spectrum comes near this, while bytes misread as float32 soon pass it.</summary>
    private const float LargestValue = 1e6f;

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
