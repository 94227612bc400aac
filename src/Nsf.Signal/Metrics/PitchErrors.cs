namespace Nsf.Signal;

/// <summary>
/// The errors of one F0 track against another. Cents and Gross are null if no frame is voiced in both.
/// </summary>
/// <param name="Cents">The median absolute error over the frames voiced in both.</param>
/// <param name="Gross">The share of those frames that are more than 20% off.</param>
/// <param name="Voicing">The share of all frames that are voiced in only one.</param>
internal sealed record PitchErrors(double? Cents, double? Gross, double Voicing)
{
    private const double GrossShare = 0.2, CentsPerOctave = 1200;

    public static PitchErrors Measure(float[] natural, float[] synthetic)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(synthetic.Length, natural.Length);
        List<double> cents = [];
        double gross = 0, mismatched = 0;
        for (int frame = 0; frame < natural.Length; frame++)
        {
            if (natural[frame] > 0 != synthetic[frame] > 0)
            {
                mismatched++;
            }
            else if (natural[frame] > 0)
            {
                double ratio = (double)synthetic[frame] / natural[frame];
                cents.Add(Math.Abs(CentsPerOctave * Math.Log2(ratio)));
                gross += Math.Abs(ratio - 1) > GrossShare ? 1 : 0;
            }
        }
        double voicing = mismatched / Math.Max(1, natural.Length);
        if (cents.Count == 0)
            return new PitchErrors(null, null, voicing);
        cents.Sort();
        double median = (cents[(cents.Count - 1) / 2] + cents[cents.Count / 2]) / 2;
        return new PitchErrors(median, gross / cents.Count, voicing);
    }
}
