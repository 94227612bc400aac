using System.Numerics.Tensors;

namespace Nsf.Signal;

/// <summary>Mel-cepstral distortion between aligned frames, in dB.</summary>
internal static class CepstralDistortion
{
    // Pauses hold only the room's noise, so frames this far under the loudest are left out.
    private const double RangeDb = 40;

    private static readonly double DecibelsPerNeper = 20 / Math.Log(10);

    /// <summary>
    /// The mean of (10 / ln 10) sqrt(2 sum of (c[m] - c'[m])^2) over the natural frames that are not pauses. The sum
    /// leaves out c[0], so the level does not count. Both come in the same blocks, each [frames, coefficients].
    /// </summary>
    public static double Measure(
        IEnumerable<ReadOnlyMemory<float>> natural, IEnumerable<ReadOnlyMemory<float>> synthetic, int coefficients)
    {
        List<(float Level, float Distance)> frames = [];
        foreach ((ReadOnlyMemory<float> target, ReadOnlyMemory<float> made) in natural.Zip(synthetic))
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(made.Length, target.Length, nameof(synthetic));
            for (int start = 0; start < target.Length; start += coefficients)
            {
                Range shape = (start + 1)..(start + coefficients);
                frames.Add((target.Span[start], TensorPrimitives.Distance(target.Span[shape], made.Span[shape])));
            }
        }
        double quietest = frames.Max(frame => frame.Level) - RangeDb / DecibelsPerNeper;
        double mean = frames.Where(frame => frame.Level >= quietest).Average(frame => (double)frame.Distance);
        return DecibelsPerNeper * mean / Math.Sqrt(2);
    }
}
