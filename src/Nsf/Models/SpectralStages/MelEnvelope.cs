using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Nsf.Models;

/// <summary>The spectral envelope of a frame of log-mels: what is left when the harmonics are smoothed away.</summary>
internal static class MelEnvelope
{
    /// <summary>
    /// Sets each band's envelope to the level of the mean power in an interval, one F0 wide, round the band's centre.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Find(MelBands bands, ReadOnlySpan<float> levels, double f0, Span<float> envelope)
    {
        Span<float> powers = stackalloc float[levels.Length];
        TensorPrimitives.Add(levels, levels, powers);
        TensorPrimitives.Exp(powers, powers);
        double[] edges = bands.Edges;
        for (int band = 0, first = 0; band < levels.Length; band++)
        {
            double low = bands.Centres[band] - f0 / 2, high = low + f0, sum = 0, width = 0;
            while (edges[first + 1] < low)
                first++;
            for (int other = first; other < levels.Length && edges[other] < high; other++)
            {
                double overlap = double.MinNative(edges[other + 1], high) - double.MaxNative(edges[other], low);
                (sum, width) = (sum + overlap * powers[other], width + overlap);
            }
            envelope[band] = (float)(sum / width);
        }
        TensorPrimitives.Log(envelope, envelope);
        TensorPrimitives.Multiply(envelope, 0.5f, envelope);
    }
}
