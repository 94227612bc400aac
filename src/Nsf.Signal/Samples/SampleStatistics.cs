namespace Nsf.Signal;

/// <summary>The mean, RMS and largest magnitude of some audio. A NaN or infinite sample shows in the RMS.</summary>
internal sealed record SampleStatistics(double Mean, double Rms, double Peak)
{
    /// <summary>
    /// Float audio may exceed 1 a little. With a peak above this, it is taken to be on the scale of integers.
    /// </summary>
    private const double HighestOvershoot = 100;

    /// <summary>The RMS without any constant offset.</summary>
    public double Deviation => Math.Sqrt(Math.Max(Rms * Rms - Mean * Mean, 0));

    /// <summary>What full scale is for samples with this peak: 1, or that of 16-, 24- or 32-bit integers.</summary>
    public static double FullScaleFor(double peak) => peak switch
    {
        <= HighestOvershoot => 1,
        <= 1 << 16 => 1 << 15,
        <= 1 << 24 => 1 << 23,
        _ => 1L << 31,
    };

    public static SampleStatistics Of(ISampleSource source, CancellationToken cancellation = default)
    {
        double sum = 0, squares = 0, peak = 0;
        foreach (ReadOnlyMemory<float> block in source.Blocks(cancellation))
        {
            (double Sum, double Squares, float Peak) part = Vectors.Moments(block.Span);
            (sum, squares, peak) = (sum + part.Sum, squares + part.Squares, Math.Max(peak, part.Peak));
        }
        int count = Math.Max(source.Length, 1);
        return new SampleStatistics(sum / count, Math.Sqrt(squares / count), peak);
    }
}
