using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nsf.Cpu;

/// <summary>The earlier or the later outputs of consecutive pairs. Those that are not wanted have no target.</summary>
internal readonly record struct PairOutputs(Strided Residual, Strided Target);

/// <summary>
/// The four products of a <see cref="PairedProduct{T}"/> whose columns are one or two 512-bit vectors. Both outputs of
/// six pairs then fit in the registers, so the products are never stored. With one vector of columns, terms are taken
/// two at a time, as in a <see cref="NarrowProduct"/>.
/// </summary>
internal static unsafe class NarrowPairs<T>
    where T : unmanaged, IFloats<T>
{
    public const int BlockPairs = 6;

    private const int Width = NarrowProduct.Columns;

    /// <summary>A run of pairs is at most a dilation long, and a short one wastes much of its last block.</summary>
    public static bool Suits(in PackedWeights<T> packed, int dilation) =>
        T.Width == Width && packed.Columns <= 2 * Width && packed[0].Scales == null && dilation >= 4 * BlockPairs;

    /// <param name="weights">The four right factors.</param>
    /// <param name="count">The number of pairs.</param>
    /// <param name="factors">[products, pairs, depth], which is read to the end of a block.</param>
    /// <param name="earlier">Where the pairs' earlier outputs go.</param>
    /// <param name="later">Where their later ones go.</param>
    [MethodImpl(Jit.Inline)]
    public static void Multiply(
        in PackedWeights<T> weights, int count, Strided factors, in PairOutputs earlier, in PairOutputs later)
    {
        if (weights.Columns == Width)
            Multiply<Two>(weights, count, factors, earlier, later);
        else
            Multiply<One>(weights, count, factors, earlier, later);
    }

    /// <summary>The earlier output is (m1 + m2) + m0, and the later is the negation of (m2 - m1) + m3.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Multiply<TTerms>(
        in PackedWeights<T> packed, nint count, Strided factors, in PairOutputs earlier, in PairOutputs later)
        where TTerms : unmanaged
    {
        nint terms = packed.Depth;
        Strided weights = packed.FirstPanels;
        for (nint pair = 0; pair < count; pair += BlockPairs, factors = factors.From(0, BlockPairs * terms))
        {
            Block<TTerms> first = new(packed.Bias.Data), second = default;
            first.AddProduct(factors[1], terms, weights[1]);
            second.AddProduct(factors[2], terms, weights[2]);
            first.Butterfly(ref second);
            if (earlier.Target.Data != null)
            {
                first.AddProduct(factors[0], terms, weights[0]);
                first.End(earlier, pair, count - pair, Vector512.Create(1f));
            }
            if (later.Target.Data != null)
            {
                second.AddProduct(factors[3], terms, weights[3]);
                second.End(later, pair, count - pair, Vector512.Create(-1f));
            }
        }
    }

    /// <summary>One output of each of a block's pairs, in registers.</summary>
    private struct Block<TTerms>
        where TTerms : unmanaged
    {
        private NarrowRow<TTerms> r0, r1, r2, r3, r4, r5;

        [MethodImpl(Jit.Inline)]
        public Block(float* start) =>
            (r0, r1, r2, r3, r4, r5) = (new(start), new(start), new(start), new(start), new(start), new(start));

        [MethodImpl(Jit.Inline)]
        public void AddProduct(float* upper, nint depth, float* weights)
        {
            nint twoRows = 2 * depth;
            for (float* lower = upper + 3 * depth, end = upper + depth; upper < end; weights += 2 * Width)
            {
                (Vector512<float> first, Vector512<float> second) = NarrowRow<TTerms>.Weights(weights, weights + Width);
                r0.Add(upper, first, second);
                r1.Add(upper + depth, first, second);
                r2.Add(upper + twoRows, first, second);
                r3.Add(lower, first, second);
                r4.Add(lower + depth, first, second);
                r5.Add(lower + twoRows, first, second);
                upper += sizeof(TTerms);
                lower += sizeof(TTerms);
            }
        }

        [MethodImpl(Jit.Inline)]
        public void Butterfly(ref Block<TTerms> other)
        {
            r0.Butterfly(ref other.r0);
            r1.Butterfly(ref other.r1);
            r2.Butterfly(ref other.r2);
            r3.Butterfly(ref other.r3);
            r4.Butterfly(ref other.r4);
            r5.Butterfly(ref other.r5);
        }

        [MethodImpl(Jit.Inline)]
        public readonly void End(in PairOutputs outputs, nint first, nint left, Vector512<float> sign)
        {
            (nint residualStride, nint stride) = (outputs.Residual.Stride, outputs.Target.Stride);
            float* residual = outputs.Residual[first], target = outputs.Target[first];
            r0.End(residual, target, sign);
            if (left > 1)
                r1.End(residual += residualStride, target += stride, sign);
            if (left > 2)
                r2.End(residual += residualStride, target += stride, sign);
            if (left > 3)
                r3.End(residual += residualStride, target += stride, sign);
            if (left > 4)
                r4.End(residual += residualStride, target += stride, sign);
            if (left > 5)
                r5.End(residual + residualStride, target + stride, sign);
        }
    }
}
