using System.Numerics;

namespace Nsf.Interchange;

/// <summary>
/// The DFT of real frames as two matrix products, an operator that every runtime has. It is one step of Cooley and
/// Tukey's FFT: with the size N = P Q, sample <c>Q p + q</c> and bin <c>j + P k</c>, the first product sums over p, and
/// the second, which holds the twiddle factors, over q. Compared with one DFT matrix, that takes a tenth of the work
/// and a hundredth of the space in the file.
/// </summary>
internal sealed class OnnxDft
{
    private readonly int size, outer, inner, innerBins;
    private readonly Term first, firstTransposed, second, secondTransposed, inverseWeights;

    /// <param name="graph">The graph that the DFT's matrices are added to.</param>
    /// <param name="size">A power of two.</param>
    public OnnxDft(OnnxGraph graph, int size)
    {
        this.size = size;
        inner = 1 << (BitOperations.Log2((uint)size) / 2);
        (outer, innerBins) = (size / inner, inner / 2 + 1);

        // [real or imaginary, j, p]
        float[] overP = new float[2 * outer * outer];
        for (int n = 0; n < overP.Length; n++)
            overP[n] = Part(n / outer % outer * (n % outer) * inner, isImaginary: n >= outer * outer);
        first = graph.Floats(overP, 2 * outer, outer);
        firstTransposed = first.Transpose();

        // [j, real or imaginary input, q, real or imaginary output, k]
        float[] overQ = new float[outer * 2 * inner * 2 * innerBins];
        for (int n = 0; n < overQ.Length; n++)
        {
            (int row, int column) = Math.DivRem(n, 2 * innerBins);
            (bool fromImaginary, bool toImaginary) = (row / inner % 2 == 1, column >= innerBins);
            int turns = row % inner * (row / (2 * inner) + outer * (column % innerBins));
            overQ[n] = Part(turns, fromImaginary != toImaginary) * (fromImaginary && !toImaginary ? -1 : 1);
        }
        second = graph.Floats(overQ, outer, 2 * inner, 2 * innerBins);
        secondTransposed = second.Transpose(0, 2, 1);

        // A bin that has a mirror image counts twice.
        inverseWeights = graph.Floats(
            [.. Enumerable.Range(0, Bins).Select(k => (k % (size / 2) == 0 ? 1f : 2f) / size)], Bins);
    }

    private int Bins => size / 2 + 1;

    /// <summary>From [frames, size] to [frames, 2 bins]: the real parts, then the imaginary ones.</summary>
    public Term Forward(Term frames)
    {
        Term byP = frames.Reshape(-1, outer, inner).Transpose(1, 0, 2).Reshape(outer, -1);
        Term byJ = first.Apply("MatMul", byP).Reshape(2, outer, -1, inner).Transpose(1, 2, 0, 3);
        Term bins = byJ.Reshape(outer, -1, 2 * inner).Apply("MatMul", second).Reshape(outer, -1).Transpose();
        return bins.Reshape(-1, 2, innerBins * outer).Slice(axis: 2, 0, Bins).Reshape(-1, 2 * Bins);
    }

    /// <summary>
    /// The inverse DFT: it weights the bins, and takes the forward steps transposed and in reverse order.
    /// </summary>
    public Term Inverse(Term spectra)
    {
        Term bins = (spectra.Reshape(-1, 2, Bins) * inverseWeights).Pad([0, 0, 0], [0, 0, innerBins * outer - Bins]);
        Term byJ =
            bins.Reshape(-1, outer).Transpose().Reshape(outer, -1, 2 * innerBins).Apply("MatMul", secondTransposed);
        Term parts = byJ.Reshape(outer, -1, 2, inner).Transpose(2, 0, 1, 3).Reshape(2 * outer, -1);
        return firstTransposed.Apply("MatMul", parts).Reshape(outer, -1, inner).Transpose(1, 0, 2).Reshape(-1, size);
    }

    /// <summary>The real or the imaginary part of <c>exp(-2 pi i turns / size)</c>.</summary>
    private float Part(int turns, bool isImaginary) =>
        (float)(isImaginary ? -double.SinPi(2.0 * turns / size) : double.CosPi(2.0 * turns / size));
}
