using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>
/// Quantises the factors of a matrix product to 16-bit integers, for <see cref="Precision.Fast"/>. A 32-bit lane holds
/// two: the terms k and k + Width of each group of 2 Width terms.
/// </summary>
/// <remarks>
/// Each row of the left factor and each column of the right one gets its own quantisation step, or unit, from its
/// Euclidean norm. By the Cauchy-Schwarz inequality no sum can then exceed the product of the two norms, which fits in
/// 32 bits. So loud input cannot overflow, quiet input keeps its precision, and a row's result depends on no other row.
/// </remarks>
internal static unsafe class Quantiser<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The most rows that are quantised at once.</summary>
    public const int MostRows = 96;

    /// <summary>
    /// The Euclidean norms of a quantised row and, at most, of a quantised column. Rounding adds at most 1% to either.
    /// </summary>
    private const float RowLength = 32400, ColumnLength = 64800;

    /// <summary>With fewer columns than this, converting a row costs more than its product saves.</summary>
    private const int FewestColumns = 32, MostDepth = 1 << 16;

    /// <summary>Added to each sum of squares, so that a row of zeros has a unit above zero.</summary>
    private const float LeastSquare = 1e-30f;

    /// <summary>The most float weights that a product reads as fast as it multiplies them.</summary>
    private const int MostCachedWeights = 16384;

    /// <summary>
    /// Intel's processors multiply and add 512 bits of integers in two steps, on the units that do floats in one. So
    /// integers spare them no arithmetic, and only halve the weights to be read.
    /// </summary>
    public static readonly bool SparesArithmetic = T.Width < 16 || !IsIntel();

    /// <summary>Whether integers are faster than floats for segments of this depth.</summary>
    public static bool Suit(int segments, int depth, int columns) =>
        T.HasPairProducts && depth % (2 * T.Width) == 0 && columns >= FewestColumns && segments * depth <= MostDepth
        && segments * depth * columns > (SparesArithmetic ? FewestColumns * FewestColumns : MostCachedWeights);

    /// <summary>
    /// The floats that <see cref="Right.QuantisedLeft"/> needs, given the depth of all segments together.
    /// </summary>
    public static int ScratchLengthFor(int depth) => MostRows * StrideFor(depth);

    /// <summary>
    /// Quantises a left factor, joining its segments into one. Each row's unit is stored after its last lane.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public static Left Quantise(int rows, in Left left, in Right right)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(rows, MostRows);
        (int segments, int depth) = (right.Segments, right.Depth);
        var target = new Strided(right.QuantisedLeft, StrideFor(segments * depth));
        nint lanes = segments * depth / 2;

        // The scales come first, in a loop of their own, so that the square roots of several rows overlap.
        for (int i = 0; i < rows; i++)
        {
            T even = LeastSquare, odd = 0f;
            for (int segment = 0; segment < segments; segment++)
            {
                float* source = left.Data + i * left.RowStride + segment * left.SegmentStride;
                for (float* end = source + depth; source < end; source += 2 * T.Width)
                {
                    even.AddProduct(T.Load(source), T.Load(source));
                    odd.AddProduct(T.Load(source + T.Width), T.Load(source + T.Width));
                }
            }
            target[i][lanes] = MathF.Sqrt(T.Sum(even + odd)) * (1 / RowLength);
        }
        for (int i = 0; i < rows; i++)
        {
            float* pairs = target[i];
            T scale = 1 / pairs[lanes];
            for (int segment = 0; segment < segments; segment++)
            {
                float* source = left.Data + i * left.RowStride + segment * left.SegmentStride;
                for (float* end = source + depth; source < end; source += 2 * T.Width, pairs += T.Width)
                    T.ToPairs(T.Load(source) * scale, T.Load(source + T.Width) * scale).Store(pairs);
            }
        }
        return new Left(target.Data, target.Stride);
    }

    /// <summary>Quantises one vector's width of columns of a right factor.</summary>
    /// <param name="source">[depth, Width]</param>
    /// <param name="depth">A multiple of twice the width.</param>
    /// <param name="target">[depth / 2, Width]</param>
    /// <returns>The columns' scales.</returns>
    [MethodImpl(Jit.Optimize)]
    public static T QuantiseColumns(Strided source, int depth, Strided target)
    {
        T sum = LeastSquare, largest = 0f;
        for (int k = 0; k < depth; k++)
        {
            T square = T.Load(source[k]) * T.Load(source[k]);
            (sum, largest) = (sum + square, T.Max(square, largest));
        }
        T scales = T.Max(T.Sqrt(sum) * (1 / ColumnLength), T.Sqrt(largest) * (1 / RowLength)), scale = 1f / scales;
        for (int lane = 0; lane < depth / 2; lane++)
        {
            int k = lane + lane / T.Width * T.Width;
            T.ToPairs(T.Load(source[k]) * scale, T.Load(source[k + T.Width]) * scale).Store(target[lane]);
        }
        return scales;
    }

    private static int StrideFor(int depth) => depth / 2 + T.Width;

    /// <summary>CPUID gives the maker's name, "GenuineIntel", starting in this register.</summary>
    private static bool IsIntel() => X86Base.IsSupported && X86Base.CpuId(0, 0).Ebx == BitConverter.ToInt32("Genu"u8);
}
