using Nsf.Engine;

namespace Nsf.Models;

/// <summary>The authors' four equiripple merging filters (Wang, Takaki and Yamagishi), mixed by voicing.</summary>
internal static class FixedMerge
{
    private const int Length = 11;

    // The two low-pass filters, from the first tap to the centre. Mirrored in frequency, the wide one is the unvoiced
    // high-pass filter and the narrow one the voiced.
    private static readonly double[] Wide = [0.085384142, 0.049202295, -0.147017861, 0.247377646, 0.710306785];
    private static readonly double[] Narrow =
        [0.009364555, 0.041625486, 0.087831322, 0.146086321, 0.192602581, 0.211221591];

    public static double[] VoicedLow => Filter(Wide, 1);

    public static double[] VoicedHigh => Filter(Narrow, -1);

    public static double[] UnvoicedLow => Filter(Narrow, 1);

    public static double[] UnvoicedHigh => Filter(Wide, -1);

    /// <param name="graph">Takes the layers.</param>
    /// <param name="voicing">1 where speech is voiced and 0 elsewhere. The taps come out at the same rate.</param>
    /// <param name="logits">See <see cref="Recipes.NoiseBranchSettings.VoicingLogits"/>.</param>
    public static (Value Low, Value High) Taps(GraphBuilder graph, Value voicing, IReadOnlyList<double> logits)
    {
        // The voiced filter's share where speech is unvoiced, and where it is voiced.
        double off = 1 / (1 + Math.Exp(-logits[0])), on = 1 / (1 + Math.Exp(-logits[1]));
        Value Blend(string name, double[] voiced, double[] unvoiced)
        {
            float[] change = new float[Length], start = new float[Length];
            for (int j = 0; j < Length; j++)
            {
                start[j] = (float)double.Lerp(unvoiced[j], voiced[j], off);
                change[j] = (float)((voiced[j] - unvoiced[j]) * (on - off));
            }
            return graph.Multiply(name, voicing, graph.FixedWeights(name, 1, change, start));
        }

        return (Blend("merge.low", VoicedLow, UnvoicedLow), Blend("merge.high", VoicedHigh, UnvoicedHigh));
    }

    /// <summary>Completes a symmetric filter from its first half. A sign of -1 mirrors it in frequency.</summary>
    private static double[] Filter(double[] half, int sign)
    {
        var taps = new double[Length];
        for (int n = 0, centre = half.Length - 1; n <= centre; n++)
            taps[centre - n] = taps[centre + n] = half[centre - n] * (n % 2 == 0 ? 1 : sign);
        return taps;
    }
}
