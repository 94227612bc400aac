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

    /// <summary>Without any constant offset, which is not heard and is not resynthesised.</summary>
    public static double AboutMean(ReadOnlySpan<float> samples)
    {
        double sum = 0, squares = 0;
        foreach (float sample in samples)
        {
            sum += sample;
            squares += (double)sample * sample;
        }
        int count = Math.Max(samples.Length, 1);
        return Math.Sqrt(Math.Max((squares / count) - Math.Pow(sum / count, 2), 0));
    }

    /// <summary>The gain that brings samples to a level in dBFS; 1 for silence.</summary>
    public static float GainTo(double levelDb, ReadOnlySpan<float> samples) =>
        Rms(samples) is > Silence and double rms ? (float)(Math.Pow(10, levelDb / 20) / rms) : 1;

    /// <summary>Scales samples to an RMS. A target of zero silences them, and silence stays as it is.</summary>
    public static void Match(Span<float> samples, double rms)
    {
        double own = Rms(samples);
        if (own > 0)
            TensorPrimitives.Multiply(samples, (float)(rms / own), samples);
    }
}
