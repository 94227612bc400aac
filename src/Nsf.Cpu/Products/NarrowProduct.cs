using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nsf.Cpu;

/// <summary>
/// The matrix product whose columns are one 512-bit vector. A plain block would broadcast a float for each
/// multiply-add, and a Xeon broadcasts at half the rate that it multiplies. So this one broadcasts two neighbouring
/// floats at once, to the even and the odd lanes, and each broadcast feeds two multiply-adds.
/// </summary>
internal static unsafe class NarrowProduct
{
    public const int Columns = 16;

    /// <summary>With fewer terms than this, joining a row's two sums costs more than the broadcasts saved.</summary>
    private const int LeastDepth = 16;

    /// <summary>The answer does not depend on the number of rows, and so neither does a row's rounding.</summary>
    [MethodImpl(Jit.Inline)]
    public static bool Suits(in Left left, in Right right) =>
        right.Columns == Columns && left.Step == 1 && right.Depth % 2 == 0 && right.Depth >= LeastDepth;

    /// <inheritdoc cref="Product{T}.Multiply"/>
    [MethodImpl(Jit.Optimize)]
    public static void Multiply(int rows, in Left left, in Right right, Strided start, Strided result)
    {
        int twelves = rows - rows % 12, threes = rows - rows % 3;
        if (twelves > 0)
            Blocks<Twelve>(left, right, start, result, 0, twelves);
        if (threes > twelves)
            Blocks<Three>(left, right, start, result, twelves, threes);
        if (rows > threes)
            Blocks<One>(left, right, start, result, threes, rows);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Blocks<TRows>(
        in Left left, in Right right, Strided start, Strided result, nint firstRow, nint endRow)
        where TRows : unmanaged
    {
        nint one = left.RowStride, two = 2 * one, rightStride = right.Rows.Stride;
        for (nint row = firstRow; row < endRow; row += sizeof(TRows))
        {
            if (left.Upcoming != null)
                left.Upcoming->Step();
            NarrowRow<Two> c0 = default, c1 = default, c2 = default, c3 = default, c4 = default, c5 = default;
            NarrowRow<Two> c6 = default, c7 = default, c8 = default, c9 = default, c10 = default, c11 = default;
            float* weights = right.Rows.Data;
            for (int segment = 0; segment < right.Segments; segment++)
            {
                float* p = left.Data + row * one + segment * left.SegmentStride;
                float* q = p + 3 * one, r = q + 3 * one, s = r + 3 * one;
                for (float* end = p + right.Depth; p < end; p += 2, q += 2, r += 2, s += 2, weights += 2 * rightStride)
                {
                    (Vector512<float> own, Vector512<float> crossed) =
                        NarrowRow<Two>.Weights(weights, weights + rightStride);
                    c0.Add(p, own, crossed);
                    if (sizeof(TRows) > 1)
                    {
                        c1.Add(p + one, own, crossed);
                        c2.Add(p + two, own, crossed);
                    }
                    if (sizeof(TRows) > 3)
                    {
                        c3.Add(q, own, crossed);
                        c4.Add(q + one, own, crossed);
                        c5.Add(q + two, own, crossed);
                        c6.Add(r, own, crossed);
                        c7.Add(r + one, own, crossed);
                        c8.Add(r + two, own, crossed);
                        c9.Add(s, own, crossed);
                        c10.Add(s + one, own, crossed);
                        c11.Add(s + two, own, crossed);
                    }
                }
            }

            float* from = start[row], to = result[row];
            c0.End(from, to);
            if (sizeof(TRows) > 1)
            {
                c1.End(from += start.Stride, to += result.Stride);
                c2.End(from += start.Stride, to += result.Stride);
            }
            if (sizeof(TRows) > 3)
            {
                c3.End(from += start.Stride, to += result.Stride);
                c4.End(from += start.Stride, to += result.Stride);
                c5.End(from += start.Stride, to += result.Stride);
                c6.End(from += start.Stride, to += result.Stride);
                c7.End(from += start.Stride, to += result.Stride);
                c8.End(from += start.Stride, to += result.Stride);
                c9.End(from += start.Stride, to += result.Stride);
                c10.End(from += start.Stride, to += result.Stride);
                c11.End(from + start.Stride, to + result.Stride);
            }
        }
    }
}
