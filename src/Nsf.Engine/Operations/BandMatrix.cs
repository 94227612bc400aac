namespace Nsf.Engine;

/// <summary>
/// A matrix [bins, bands] in which each bin belongs to at most two neighbouring bands, as in a mel filter bank or in
/// linear interpolation from bands to bins. Bin k has weights in the bands <c>upper(k) - 1</c> and <c>upper(k)</c>,
/// and upper(k) never falls as k rises.
/// </summary>
/// <param name="Packed">
/// One row: each bin's weight in its lower band; each bin's weight in its upper band; each bin's upper band; the first
/// bin whose upper band is at least b, for each b from 0 to the number of bands plus 1.
/// </param>
/// <param name="Bins">The rows of the matrix.</param>
internal readonly record struct BandMatrix(Tensor Packed, int Bins)
{
    public int Bands => BandsIn(Packed.Channels, Bins);

    public static int BandsIn(int packedLength, int bins) => packedLength - 3 * bins - 2;

    /// <summary>The row-major matrix that <see cref="Pack"/> was given.</summary>
    public static float[] Unpack(float[] packed, int bins)
    {
        int bands = BandsIn(packed.Length, bins);
        float[] matrix = new float[bins * bands];
        for (int k = 0; k < bins; k++)
        {
            int upper = (int)packed[2 * bins + k];
            matrix[k * bands + Math.Max(upper - 1, 0)] = packed[k];
            matrix[k * bands + upper] = packed[bins + k];
        }
        return matrix;
    }

    /// <summary>The <see cref="Packed"/> form of a row-major matrix.</summary>
    /// <exception cref="ArgumentException">A bin belongs to other bands than two neighbours.</exception>
    public static float[] Pack(ReadOnlySpan<float> matrix, int bands)
    {
        int bins = matrix.Length / bands, upper = 0;
        float[] packed = new float[3 * bins + bands + 2];
        Span<float> firstBins = packed.AsSpan(3 * bins);
        firstBins[1..].Fill(bins);
        for (int k = 0; k < bins; k++)
        {
            ReadOnlySpan<float> row = matrix.Slice(k * bands, bands);
            while (upper < row.LastIndexOfAnyExcept(0f))
                firstBins[++upper] = k;
            if (row[..Math.Max(upper - 1, 0)].ContainsAnyExcept(0f))
                throw new ArgumentException($"Bin {k} belongs to bands that are not neighbours.", nameof(matrix));
            (packed[k], packed[bins + k], packed[2 * bins + k]) = (upper > 0 ? row[upper - 1] : 0, row[upper], upper);
        }
        return packed;
    }
}
