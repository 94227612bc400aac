using System.Numerics.Tensors;

namespace Nsf;

/// <summary>RMS levels, with full scale at 1.</summary>
internal static class Level
{
    /// <summary>-100 dBFS, under the rounding noise of 16 bits. Nothing below it is worth amplifying.</summary>
    public const double Silence = 1e-5;

    /// <summary>Short enough for a float32 sum to stay exact to about six digits.</summary>
    private const int BlockSamples = 4096;

    public static double Rms(ReadOnlySpan<float> samples)
    {
        double sum = 0;
        for (int start = 0; start < samples.Length; start += BlockSamples)
            sum += TensorPrimitives.SumOfSquares(samples.Slice(start, Math.Min(BlockSamples, samples.Length - start)));
        return Math.Sqrt(sum / Math.Max(samples.Length, 1));
    }
}
