using Nsf.Engine;

namespace Nsf.Models;

/// <summary>The authors' four equiripple merging filters (Wang, Takaki and Yamagishi), mixed by voicing.</summary>
internal static class FixedMerge
{
    private const int Length = 11;

    // Each low-pass filter from its first tap to its centre. Mirrored in frequency, it is the other state's high-pass.
    private static readonly double[] Wide = [0.085384142, 0.049202295, -0.147017861, 0.247377646, 0.710306785];
    private static readonly double[] Narrow =
        [0.009364555, 0.041625486, 0.087831322, 0.146086321, 0.192602581, 0.211221591];

    /// <summary>The authors' switch is soft: each state keeps this share, sigmoid(-5), of the other's filter.</summary>
    private static readonly double Leak = 1 / (1 + Math.Exp(5));

    public static double[] VoicedLow => Filter(Wide, 1);

    public static double[] VoicedHigh => Filter(Narrow, -1);

    public static double[] UnvoicedLow => Filter(Narrow, 1);

    public static double[] UnvoicedHigh => Filter(Wide, -1);

    public static (Value Low, Value High) Taps(GraphBuilder graph, Value voicing) => (
        Mix(graph, "merge.low", voicing, VoicedLow, UnvoicedLow),
        Mix(graph, "merge.high", voicing, VoicedHigh, UnvoicedHigh));

    private static Value Mix(GraphBuilder graph, string name, Value voicing, double[] voiced, double[] unvoiced)
    {
        float[] change = new float[Length], start = new float[Length];
        for (int j = 0; j < Length; j++)
        {
            start[j] = (float)double.Lerp(unvoiced[j], voiced[j], Leak);
            change[j] = (float)((voiced[j] - unvoiced[j]) * (1 - 2 * Leak));
        }
        return graph.Multiply(name, voicing, graph.FixedWeights(name, 1, change, start));
    }

    /// <summary>The whole symmetric filter, with every other tap from the centre multiplied by the sign.</summary>
    private static double[] Filter(double[] half, int sign)
    {
        var taps = new double[Length];
        for (int n = 0, centre = half.Length - 1; n <= centre; n++)
            taps[centre - n] = taps[centre + n] = half[centre - n] * (n % 2 == 0 ? 1 : sign);
        return taps;
    }
}
