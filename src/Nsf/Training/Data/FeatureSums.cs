using Nsf.Models;

namespace Nsf.Training;

/// <summary>Running sums from which features' means and deviations follow. F0 counts in voiced frames only.</summary>
internal sealed class FeatureSums(int dimensions)
{
    /// <summary>A feature that varies less than this is taken as constant, and is not magnified.</summary>
    private const double LeastDeviation = 1e-4;

    private const int SumsPerFeature = 3;

    /// <summary>[dimensions + 1, 3]: the count, sum and sum of squares of each feature, with F0 last.</summary>
    public double[] Values { get; } = new double[Length(dimensions)];

    public bool AnyVoiced => Values[dimensions * SumsPerFeature] > 0;

    public static int Length(int dimensions) => (dimensions + 1) * SumsPerFeature;

    public static FeatureSums Of(Features features)
    {
        int dimensions = features.Dimensions;
        var sums = new FeatureSums(dimensions);
        ReadOnlySpan<float> spectral = features.Spectral.Span, f0 = features.F0.Span;
        for (int frame = 0; frame < f0.Length; frame++)
        {
            for (int feature = 0; feature < dimensions; feature++)
                sums.Add(feature, spectral[frame * dimensions + feature]);
            if (f0[frame] > 0)
                sums.Add(dimensions, f0[frame]);
        }
        return sums;
    }

    public void Add(FeatureSums other)
    {
        for (int i = 0; i < Values.Length; i++)
            Values[i] += other.Values[i];
    }

    public FeatureStatistics ToStatistics()
    {
        var statistics = new FeatureStatistics(new float[dimensions + 1], new float[dimensions + 1]);
        for (int feature = 0; feature <= dimensions; feature++)
        {
            ReadOnlySpan<double> sums = Values.AsSpan(feature * SumsPerFeature);
            double count = Math.Max(1, sums[0]), mean = sums[1] / count;
            double deviation = Math.Sqrt(Math.Max(0, sums[2] / count - mean * mean));
            statistics.Mean[feature] = (float)mean;
            statistics.Deviation[feature] = deviation < LeastDeviation ? 1 : (float)deviation;
        }
        return statistics;
    }

    private void Add(int feature, double value)
    {
        Span<double> sums = Values.AsSpan(feature * SumsPerFeature, SumsPerFeature);
        sums[0]++;
        sums[1] += value;
        sums[2] += value * value;
    }
}
