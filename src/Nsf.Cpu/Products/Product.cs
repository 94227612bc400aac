using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>The register-blocked matrix product, where nearly all of the engine's arithmetic is done.</summary>
internal static unsafe class Product<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>
    /// The rows in a register block. Six rows of sums, with one row of the right factor, just fill the registers.
    /// </summary>
    public const int BlockRows = 6;

    /// <summary>The most floats of a panel that stay in a first-level cache of 32 KB, beside the left factor.</summary>
    private const int CachedPanelFloats = 4096;

    public static int PanelColumns
    {
        [MethodImpl(Jit.Inline)]
        get => (T.HasManyRegisters ? 4 : 2) * T.Width;
    }

    /// <summary>A number of columns, rounded up to whole vectors.</summary>
    [MethodImpl(Jit.Inline)]
    public static int Padded(int columns) => (columns + T.Width - 1) & -T.Width;

    /// <summary>A row-major matrix as a right factor.</summary>
    public static Right InPlace(Strided matrix, int depth, int columns) => new(matrix, depth, columns, PanelColumns);

    /// <summary><c>result = start + left * right</c>. The start may be the result, or a bias of stride 0.</summary>
    [MethodImpl(Jit.Optimize)]
    public static void Multiply(int rows, in Left left, in Right right, Strided start, Strided result)
    {
        if (right.Scales != null)
        {
            var whole = new Right(right.Rows, right.Segments * right.Depth / 2, right.Columns, right.PanelStride);
            for (int row = 0; row < rows; row += Quantiser<T>.MostRows)
            {
                int count = Math.Min(rows - row, Quantiser<T>.MostRows);
                Left pairs = Quantiser<T>.Quantise(count, left with { Data = left.Data + row * left.RowStride }, right);
                Panels<Two>(count, pairs, whole with { Scales = right.Scales }, start.From(row), result.From(row));
            }
            return;
        }
        if (T.Width == NarrowProduct.Columns && NarrowProduct.Suits(left, right))
        {
            NarrowProduct.Multiply(rows, left, right, start, result);
            return;
        }
        bool isLoneRow =
            rows == 1 && right.Columns > PanelColumns && right.PanelStride == PanelColumns && right.Depth % 4 == 0;
        if (!isLoneRow && right.Segments * right.Depth * Math.Min(right.Columns, PanelColumns) <= CachedPanelFloats)
        {
            Panels<One>(rows, left, right, start, result);
            return;
        }
        for (int segment = 0; segment < right.Segments; segment++, start = result)
        {
            Left part = left with { Data = left.Data + segment * left.SegmentStride };
            Right slab = right with { Rows = right.Rows.From(segment * right.Depth), Segments = 1 };
            if (isLoneRow)
                MultiplyRow(part, slab, start.Data, result.Data);
            else
                Panels<One>(rows, part, slab, start, result);
        }
    }

    /// <summary>
    /// Multiplies a single row by a wide matrix. Each weight is used once, so memory sets the speed, and the matrix is
    /// read in the order stored. Each sum has the same order as in a block, and so the same rounding.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private static void MultiplyRow(in Left left, in Right right, float* start, float* result)
    {
        nint columns = right.Columns, stride = right.Rows.Stride, step = left.Step;
        float* factors = left.Data;
        for (int k = 0; k < right.Depth; k += 4, factors += 4 * step, start = result)
        {
            T a0 = factors[0], a1 = factors[step], a2 = factors[2 * step], a3 = factors[3 * step];
            float* b = right.Rows[k];
            for (nint c = 0; c < columns; c += T.Width, b += T.Width)
            {
                T sum = T.MultiplyAdd(a1, T.Load(b + stride), T.MultiplyAdd(a0, T.Load(b), T.Load(start + c)));
                sum = T.MultiplyAdd(a3, T.Load(b + 3 * stride), T.MultiplyAdd(a2, T.Load(b + 2 * stride), sum));
                sum.Store(result + c);
            }
        }
    }

    // In Panels, Panel and Blocks, TNumbers is how many numbers a lane of either factor holds: one float, or two
    // integers.
    [MethodImpl(Jit.Inline)]
    private static void Panels<TNumbers>(int rows, in Left left, in Right right, Strided start, Strided result)
        where TNumbers : unmanaged
    {
        var block = new Operands(left, right);
        float* panel = right.Rows.Data;
        for (int column = 0; column < right.Columns; column += PanelColumns, panel += right.PanelStride)
        {
            block.Panel = panel;
            block.Scales = right.Scales + column;
            (block.Start, block.Result) = (start.From(0, column), result.From(0, column));
            switch (Math.Min(right.Columns - column, PanelColumns) / T.Width)
            {
                case 1: Panel<One, TNumbers>(rows, block); break;
                case 2: Panel<Two, TNumbers>(rows, block); break;
                case 3: Panel<Three, TNumbers>(rows, block); break;
                default: Panel<Four, TNumbers>(rows, block); break;
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private static void Panel<TVectors, TNumbers>(int rows, in Operands block)
        where TVectors : unmanaged
        where TNumbers : unmanaged
    {
        int sixes = rows - rows % BlockRows, twos = rows & ~1;
        if (sixes > 0)
            Blocks<Six, TVectors, TNumbers>(block, 0, sixes);
        if (twos > sixes)
            Blocks<Two, TVectors, TNumbers>(block, sixes, twos);
        if (rows > twos)
            Blocks<One, TVectors, TNumbers>(block, twos, rows);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Blocks<TRows, TVectors, TNumbers>(in Operands block, nint firstRow, nint endRow)
        where TRows : unmanaged
        where TVectors : unmanaged
        where TNumbers : unmanaged
    {
        nint rowStride = block.Left.RowStride, rightStride = block.Right.Rows.Stride;
        nint stepBytes = block.Left.Step * sizeof(float);
        nint startStride = block.Start.Stride, resultStride = block.Result.Stride;
        for (nint row = firstRow; row < endRow; row += sizeof(TRows))
        {
            if (block.Left.Upcoming != null)
                block.Left.Upcoming->Step();
            Line<TVectors, TNumbers> c0 = default, c1 = default, c2 = default, c3 = default, c4 = default, c5 = default;
            if (sizeof(TNumbers) == 1)
            {
                // A sum of floats begins at the start. One of integers begins at zero, and the start is added last.
                float* start = block.Start[row];
                c0 = new(start);
                if (sizeof(TRows) > 1)
                    c1 = new(start += startStride);
                if (sizeof(TRows) > 2)
                {
                    c2 = new(start += startStride);
                    c3 = new(start += startStride);
                    c4 = new(start += startStride);
                    c5 = new(start + startStride);
                }
            }

            float* right = block.Panel;
            nint twoRows = 2 * rowStride;
            for (int segment = 0; segment < block.Right.Segments; segment++)
            {
                float* upper = block.Left.Data + row * rowStride + segment * block.Left.SegmentStride;
                float* lower = upper + 3 * rowStride;
                for (float* end = right + block.Right.Depth * rightStride; right < end; right += rightStride)
                {
                    var b = new Line<TVectors, TNumbers>(right);
                    c0.Add(upper[0], b);
                    if (sizeof(TRows) > 1)
                        c1.Add(upper[rowStride], b);
                    if (sizeof(TRows) > 2)
                    {
                        c2.Add(upper[twoRows], b);
                        c3.Add(lower[0], b);
                        c4.Add(lower[rowStride], b);
                        c5.Add(lower[twoRows], b);
                    }
                    upper = (float*)((byte*)upper + stepBytes);
                    lower = (float*)((byte*)lower + stepBytes);
                }
            }

            float* result = block.Result[row];
            c0.End(block, row, result);
            if (sizeof(TRows) > 1)
                c1.End(block, row + 1, result += resultStride);
            if (sizeof(TRows) > 2)
            {
                c2.End(block, row + 2, result += resultStride);
                c3.End(block, row + 3, result += resultStride);
                c4.End(block, row + 4, result += resultStride);
                c5.End(block, row + 5, result + resultStride);
            }
        }
    }

    /// <summary>The factors, and the parts of the right factor and of the sums that belong to one panel.</summary>
    private struct Operands(in Left left, in Right right)
    {
        public readonly Left Left = left;
        public readonly Right Right = right;
        public float* Panel, Scales;
        public Strided Start, Result;
    }

    /// <summary>One row of a panel, in registers.</summary>
    [SuppressMessage("Style", "IDE0044", Justification = "On a readonly field, AddProduct would change a copy.")]
    private struct Line<TVectors, TNumbers>
        where TVectors : unmanaged
        where TNumbers : unmanaged
    {
        private T v0, v1, v2, v3;

        [MethodImpl(Jit.Inline)]
        public Line(float* source)
        {
            v0 = T.Load(source);
            if (sizeof(TVectors) > 1)
                v1 = T.Load(source + T.Width);
            if (sizeof(TVectors) > 2)
                v2 = T.Load(source + 2 * T.Width);
            if (sizeof(TVectors) > 3)
                v3 = T.Load(source + 3 * T.Width);
        }

        [MethodImpl(Jit.Inline)]
        public void Add(T factor, in Line<TVectors, TNumbers> line)
        {
            Add(ref v0, factor, line.v0);
            if (sizeof(TVectors) > 1)
                Add(ref v1, factor, line.v1);
            if (sizeof(TVectors) > 2)
                Add(ref v2, factor, line.v2);
            if (sizeof(TVectors) > 3)
                Add(ref v3, factor, line.v3);
        }

        [MethodImpl(Jit.Inline)]
        public void End(in Operands block, nint row, float* result)
        {
            if (sizeof(TNumbers) == 2)
            {
                T rowScale = block.Left.Data[row * block.Left.RowStride + block.Right.Depth];
                ToFloats(rowScale, block.Scales, block.Start[row]);
            }
            v0.Store(result);
            if (sizeof(TVectors) > 1)
                v1.Store(result + T.Width);
            if (sizeof(TVectors) > 2)
                v2.Store(result + 2 * T.Width);
            if (sizeof(TVectors) > 3)
                v3.Store(result + 3 * T.Width);
        }

        [MethodImpl(Jit.Inline)]
        private static void Add(ref T sum, T a, T b)
        {
            if (sizeof(TNumbers) == 1)
                sum.AddProduct(a, b);
            else
                sum.AddPairProducts(a, b);
        }

        [MethodImpl(Jit.Inline)]
        private static T ToFloat(T sum, T rowScale, float* scales, float* start) =>
            T.MultiplyAdd(T.FromIntegers(sum), rowScale * T.Load(scales), T.Load(start));

        /// <summary>Scales sums of integers back to floats, and adds the start.</summary>
        [MethodImpl(Jit.Inline)]
        private void ToFloats(T rowScale, float* scales, float* start)
        {
            v0 = ToFloat(v0, rowScale, scales, start);
            if (sizeof(TVectors) > 1)
                v1 = ToFloat(v1, rowScale, scales + T.Width, start + T.Width);
            if (sizeof(TVectors) > 2)
                v2 = ToFloat(v2, rowScale, scales + 2 * T.Width, start + 2 * T.Width);
            if (sizeof(TVectors) > 3)
                v3 = ToFloat(v3, rowScale, scales + 3 * T.Width, start + 3 * T.Width);
        }
    }
}
