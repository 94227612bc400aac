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
internal readonly unsafe struct NarrowPairs<T>
    where T : unmanaged, IFloats<T>
{
    public const int BlockPairs = 6;

    private const int Width = NarrowProduct.Columns;

    // [products, steps, 2], where a step is the one or two terms that are taken together.
    private readonly Vector512<float>* weights;
    private readonly float* bias;
    private readonly nint depth, columns;

    public NarrowPairs(in PackedWeights<T> packed, Scratch scratch)
    {
        (depth, columns) = (packed.Depth, packed.Columns);
        bias = packed.Bias.Data;
        Vector512<float>* step = weights = (Vector512<float>*)scratch.Take(4 * depth * columns);
        for (int product = 0; product < 4; product++)
            step = LayOut((Vector512<float>*)packed[product].Rows.Data, step);
    }

    /// <summary>A run of pairs is at most a dilation long, and a short one wastes much of its last block.</summary>
    public static bool Suits(in PackedWeights<T> packed, int dilation) =>
        T.Width == Width && packed.Columns <= 2 * Width && packed[0].Scales == null && dilation >= 4 * BlockPairs;

    /// <param name="count">The number of pairs.</param>
    /// <param name="factors">[products, pairs, depth], which is read to the end of a block.</param>
    /// <param name="earlier">Where the pairs' earlier outputs go.</param>
    /// <param name="later">Where their later ones go.</param>
    [MethodImpl(Jit.Inline)]
    public void Multiply(int count, Strided factors, in PairOutputs earlier, in PairOutputs later)
    {
        if (columns == Width)
            Multiply<Two>(count, factors, earlier, later);
        else
            Multiply<One>(count, factors, earlier, later);
    }

    /// <returns>The end of what was written.</returns>
    [MethodImpl(Jit.Optimize)]
    private Vector512<float>* LayOut(Vector512<float>* rows, Vector512<float>* step)
    {
        for (Vector512<float>* end = rows + depth * columns / Width; rows < end; rows += 2, step += 2)
            (step[0], step[1]) = columns == Width ? NarrowProduct.Cross(rows[0], rows[1]) : (rows[0], rows[1]);
        return step;
    }

    /// <summary>The earlier output is (m1 + m2) + m0, and the later is the negation of (m2 - m1) + m3.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Multiply<TTerms>(nint count, Strided factors, in PairOutputs earlier, in PairOutputs later)
        where TTerms : unmanaged
    {
        (nint terms, nint stride) = (depth, 2 * depth / sizeof(TTerms));
        for (nint pair = 0; pair < count; pair += BlockPairs, factors = factors.From(0, BlockPairs * terms))
        {
            Block<TTerms> first = new(bias), second = default;
            first.AddProduct(factors[1], terms, weights + stride);
            second.AddProduct(factors[2], terms, weights + 2 * stride);
            first.Butterfly(ref second);
            if (earlier.Target.Data != null)
            {
                first.AddProduct(factors[0], terms, weights);
                first.End(earlier, pair, count - pair, Vector512.Create(1f));
            }
            if (later.Target.Data != null)
            {
                second.AddProduct(factors[3], terms, weights + 3 * stride);
                second.End(later, pair, count - pair, Vector512.Create(-1f));
            }
        }
    }

    /// <summary>One output of each of a block's pairs, in registers.</summary>
    private struct Block<TTerms>
        where TTerms : unmanaged
    {
        private Row<TTerms> r0, r1, r2, r3, r4, r5;

        [MethodImpl(Jit.Inline)]
        public Block(float* start) =>
            (r0, r1, r2, r3, r4, r5) = (new(start), new(start), new(start), new(start), new(start), new(start));

        [MethodImpl(Jit.Inline)]
        public void AddProduct(float* upper, nint depth, Vector512<float>* step)
        {
            nint twoRows = 2 * depth;
            for (float* lower = upper + 3 * depth, end = upper + depth; upper < end; step += 2)
            {
                Vector512<float> first = step[0], second = step[1];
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

        /// <summary>This becomes the sum of the two, and the other what it has more than this.</summary>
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

    /// <summary>Two vectors of columns, or the own and the crossed sums of one.</summary>
    private struct Row<TTerms>
        where TTerms : unmanaged
    {
        private Vector512<float> a, b;

        [MethodImpl(Jit.Inline)]
        public Row(float* start)
        {
            a = *(Vector512<float>*)start;
            b = sizeof(TTerms) == 1 ? *(Vector512<float>*)(start + Width) : default;
        }

        [MethodImpl(Jit.Inline)]
        public void Add(float* terms, Vector512<float> first, Vector512<float> second)
        {
            Vector512<float> x =
                sizeof(TTerms) == 1 ? Vector512.Create(*terms) : Vector512.Create(*(double*)terms).AsSingle();
            a = Vector512.MultiplyAddEstimate(x, first, a);
            b = Vector512.MultiplyAddEstimate(x, second, b);
        }

        [MethodImpl(Jit.Inline)]
        public void Butterfly(ref Row<TTerms> other) =>
            (a, b, other.a, other.b) = (a + other.a, b + other.b, other.a - a, other.b - b);

        [MethodImpl(Jit.Inline)]
        public readonly void End(float* residual, float* target, Vector512<float> sign)
        {
            Vector512<float> sums = sizeof(TTerms) == 1 ? a : a + NarrowProduct.SwapNeighbours(b);
            Vector512.MultiplyAddEstimate(sums, sign, *(Vector512<float>*)residual).Store(target);
            if (sizeof(TTerms) == 1)
                Vector512.MultiplyAddEstimate(b, sign, *(Vector512<float>*)(residual + Width)).Store(target + Width);
        }
    }
}
