using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>Rows of floats a fixed distance apart. A stride of 0 repeats one row.</summary>
internal readonly unsafe struct Strided(float* data, nint stride)
{
    public readonly float* Data = data;
    public readonly nint Stride = stride;

    public float* this[nint row]
    {
        [MethodImpl(Jit.Inline)]
        get => Data + row * Stride;
    }

    [MethodImpl(Jit.Inline)]
    public Strided From(nint row, nint column = 0) => new(this[row] + column, Stride);
}

/// <summary>The left factor of a product: element (i, k) is at <c>i * RowStride + k * Step</c>.</summary>
internal readonly unsafe struct Left(float* data, nint rowStride, nint step = 1)
{
    public readonly float* Data = data;
    public readonly nint RowStride = rowStride;
    public readonly nint Step = step;
}

/// <summary>
/// The right factor of a product, <c>[Depth, Columns]</c> with whole vectors in a row. Its columns come in panels of
/// <see cref="Product{T}.PanelColumns"/>, which start <c>PanelStride</c> floats apart.
/// </summary>
internal readonly struct Right(Strided rows, int depth, int columns, nint panelStride)
{
    public readonly Strided Rows = rows;
    public readonly int Depth = depth;
    public readonly int Columns = columns;
    public readonly nint PanelStride = panelStride;
}

/// <summary>The register-blocked matrix product, where nearly all of the engine's arithmetic is done.</summary>
internal static unsafe class Product<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Six rows of a panel's vectors, with one row of the right factor, just fill the registers.</summary>
    public const int BlockRows = 6;

    private interface ICount
    {
        static abstract int Value { get; }
    }

    public static int PanelColumns => (T.HasManyRegisters ? 4 : 2) * T.Width;

    /// <summary>A number of columns, rounded up to whole vectors.</summary>
    public static int Padded(int columns) => (columns + T.Width - 1) & -T.Width;

    /// <summary>A row-major matrix as a right factor.</summary>
    public static Right InPlace(Strided matrix, int depth, int columns) => new(matrix, depth, columns, PanelColumns);

    /// <summary><c>result = start + left * right</c>. The start may be the result, or a bias of stride 0.</summary>
    [MethodImpl(Jit.Optimize)]
    public static void Multiply(int rows, in Left left, in Right right, Strided start, Strided result)
    {
        if (rows == 1 && right.Columns > PanelColumns && right.PanelStride == PanelColumns && right.Depth % 4 == 0)
        {
            MultiplyRow(left, right, start.Data, result.Data);
            return;
        }
        float* panel = right.Rows.Data;
        for (int column = 0; column < right.Columns; column += PanelColumns, panel += right.PanelStride)
        {
            var panelRows = new Strided(panel, right.Rows.Stride);
            var block = new Operands(left, panelRows, right.Depth, start.From(0, column), result.From(0, column));
            switch (Math.Min(right.Columns - column, PanelColumns) / T.Width)
            {
                case 1: Panel<One>(rows, block); break;
                case 2: Panel<Two>(rows, block); break;
                case 3: Panel<Three>(rows, block); break;
                default: Panel<Four>(rows, block); break;
            }
        }
    }

    /// <summary>
    /// A lone row uses each weight once, so memory sets its pace, and it reads a wide matrix in the order stored. Each
    /// sum has the same order as in a block.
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

    [MethodImpl(Jit.Inline)]
    private static void Panel<TVectors>(int rows, in Operands block)
        where TVectors : struct, ICount
    {
        int sixes = rows - rows % BlockRows, twos = rows & ~1;
        if (sixes > 0)
            Blocks<Six, TVectors>(block, 0, sixes);
        if (twos > sixes)
            Blocks<Two, TVectors>(block, sixes, twos);
        if (rows > twos)
            Blocks<One, TVectors>(block, twos, rows);
    }

    /// <summary>The counts are constants to the JIT, which drops the rows and vectors that a block lacks.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Blocks<TRows, TVectors>(in Operands block, nint firstRow, nint endRow)
        where TRows : struct, ICount
        where TVectors : struct, ICount
    {
        nint rowStride = block.Left.RowStride, step = block.Left.Step, rightStride = block.Right.Stride;
        for (nint row = firstRow; row < endRow; row += TRows.Value)
        {
            Line<TVectors> c0 = new(block.Start[row]), c1 = default, c2 = default;
            Line<TVectors> c3 = default, c4 = default, c5 = default;
            if (TRows.Value > 1)
                c1 = new(block.Start[row + 1]);
            if (TRows.Value > 2)
            {
                c2 = new(block.Start[row + 2]);
                c3 = new(block.Start[row + 3]);
                c4 = new(block.Start[row + 4]);
                c5 = new(block.Start[row + 5]);
            }

            float* upper = block.Left.Data + row * rowStride, lower = upper + 3 * rowStride, right = block.Right.Data;
            nint twoRows = 2 * rowStride;
            for (int k = block.Depth; k > 0; k--, upper += step, lower += step, right += rightStride)
            {
                var b = new Line<TVectors>(right);
                c0.Add(upper[0], b);
                if (TRows.Value > 1)
                    c1.Add(upper[rowStride], b);
                if (TRows.Value > 2)
                {
                    c2.Add(upper[twoRows], b);
                    c3.Add(lower[0], b);
                    c4.Add(lower[rowStride], b);
                    c5.Add(lower[twoRows], b);
                }
            }

            c0.Store(block.Result[row]);
            if (TRows.Value > 1)
                c1.Store(block.Result[row + 1]);
            if (TRows.Value > 2)
            {
                c2.Store(block.Result[row + 2]);
                c3.Store(block.Result[row + 3]);
                c4.Store(block.Result[row + 4]);
                c5.Store(block.Result[row + 5]);
            }
        }
    }

    private readonly record struct Operands(Left Left, Strided Right, int Depth, Strided Start, Strided Result);

    /// <summary>One row of a panel, in registers.</summary>
    [SuppressMessage("Style", "IDE0044", Justification = "On a readonly field, AddProduct would change a copy.")]
    private struct Line<TVectors>
        where TVectors : struct, ICount
    {
        private T v0, v1, v2, v3;

        [MethodImpl(Jit.Inline)]
        public Line(float* source)
        {
            v0 = T.Load(source);
            if (TVectors.Value > 1)
                v1 = T.Load(source + T.Width);
            if (TVectors.Value > 2)
                v2 = T.Load(source + 2 * T.Width);
            if (TVectors.Value > 3)
                v3 = T.Load(source + 3 * T.Width);
        }

        [MethodImpl(Jit.Inline)]
        public void Add(T factor, in Line<TVectors> line)
        {
            v0.AddProduct(factor, line.v0);
            if (TVectors.Value > 1)
                v1.AddProduct(factor, line.v1);
            if (TVectors.Value > 2)
                v2.AddProduct(factor, line.v2);
            if (TVectors.Value > 3)
                v3.AddProduct(factor, line.v3);
        }

        [MethodImpl(Jit.Inline)]
        public readonly void Store(float* target)
        {
            v0.Store(target);
            if (TVectors.Value > 1)
                v1.Store(target + T.Width);
            if (TVectors.Value > 2)
                v2.Store(target + 2 * T.Width);
            if (TVectors.Value > 3)
                v3.Store(target + 3 * T.Width);
        }
    }

    private readonly struct One : ICount
    {
        public static int Value => 1;
    }

    private readonly struct Two : ICount
    {
        public static int Value => 2;
    }

    private readonly struct Three : ICount
    {
        public static int Value => 3;
    }

    private readonly struct Four : ICount
    {
        public static int Value => 4;
    }

    private readonly struct Six : ICount
    {
        public static int Value => BlockRows;
    }
}
