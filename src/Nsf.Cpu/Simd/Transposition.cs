using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>Matrix transposition, which moves frames into and out of the lanes of vectors.</summary>
internal static unsafe class Transposition
{
    private const int Block = 8;

    /// <summary><c>target[column][row] = source[row][column]</c></summary>
    [MethodImpl(Jit.Optimize)]
    public static void Copy(Strided source, Strided target, int rows, int columns)
    {
        int blockRows = Avx.IsSupported ? rows & -Block : 0, blockColumns = columns & -Block;
        for (int row = 0; row < blockRows; row += Block)
        {
            for (int column = 0; column < blockColumns; column += Block)
            {
                CopyFourColumns(source.From(row, column), target.From(column, row));
                CopyFourColumns(source.From(row, column + 4), target.From(column + 4, row));
            }
        }
        for (int row = blockColumns == columns ? blockRows : 0; row < rows; row++)
        {
            for (int column = row < blockRows ? blockColumns : 0; column < columns; column++)
                target[column][row] = source[row][column];
        }
    }

    /// <summary>The same for as many rows and columns as a vector has lanes, with the rows two vectors apart.</summary>
    [MethodImpl(Jit.Inline)]
    public static void CopyAlternate<T>(T* source, T* target)
        where T : unmanaged, IFloats<T>
    {
        Strided from = new((float*)source, 2 * T.Width), to = new((float*)target, 2 * T.Width);
        if (T.Width == 2 * Block && Avx512F.IsSupported)
        {
            CopyEightColumns(from.Data, to.Data);
            CopyEightColumns(from.Data + Block, to[Block]);
        }
        else if (T.Width == Block && Avx.IsSupported)
        {
            CopyFourColumns(from, to);
            CopyFourColumns(from.From(0, 4), to.From(4));
        }
        else
        {
            Copy(from, to, T.Width, T.Width);
        }
    }

    /// <summary>Sixteen rows by eight columns, with the rows two 512-bit vectors apart on both sides.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void CopyEightColumns(float* source, float* target)
    {
        const int Row = 32;
        var upper = new FourSquares(source, Row);
        var lower = new FourSquares(source + Block * Row, Row);
        StoreTwoRows(upper.First, lower.First, target, target + 4 * Row);
        StoreTwoRows(upper.Second, lower.Second, target + Row, target + 5 * Row);
        StoreTwoRows(upper.Third, lower.Third, target + 2 * Row, target + 6 * Row);
        StoreTwoRows(upper.Fourth, lower.Fourth, target + 3 * Row, target + 7 * Row);
    }

    /// <summary>One row takes the even quarters of two registers, and the other the odd ones.</summary>
    [MethodImpl(Jit.Inline)]
    private static void StoreTwoRows(Vector512<double> upper, Vector512<double> lower, float* even, float* odd)
    {
        Avx512F.Shuffle4x128(upper, lower, 0b10_00_10_00).AsSingle().Store(even);
        Avx512F.Shuffle4x128(upper, lower, 0b11_01_11_01).AsSingle().Store(odd);
    }

    /// <summary>Eight rows by four columns. Each half of a register takes four of the rows.</summary>
    [MethodImpl(Jit.Inline)]
    private static void CopyFourColumns(Strided source, Strided target)
    {
        Vector256<float> a = Halves(source[0], source[4]), b = Halves(source[1], source[5]);
        Vector256<float> c = Halves(source[2], source[6]), d = Halves(source[3], source[7]);
        Vector256<double> lowAb = Avx.UnpackLow(a, b).AsDouble(), highAb = Avx.UnpackHigh(a, b).AsDouble();
        Vector256<double> lowCd = Avx.UnpackLow(c, d).AsDouble(), highCd = Avx.UnpackHigh(c, d).AsDouble();
        Avx.UnpackLow(lowAb, lowCd).AsSingle().Store(target[0]);
        Avx.UnpackHigh(lowAb, lowCd).AsSingle().Store(target[1]);
        Avx.UnpackLow(highAb, highCd).AsSingle().Store(target[2]);
        Avx.UnpackHigh(highAb, highCd).AsSingle().Store(target[3]);
    }

    [MethodImpl(Jit.Inline)]
    private static Vector256<float> Halves(float* low, float* high) =>
        Vector256.Create(Vector128.Load(low), Vector128.Load(high));

    /// <summary>
    /// Eight rows by eight columns, as four squares. Each quarter of a register has one column of one square.
    /// </summary>
    private readonly struct FourSquares
    {
        public readonly Vector512<double> First, Second, Third, Fourth;

        [MethodImpl(Jit.Inline)]
        public FourSquares(float* rows, int stride)
        {
            Vector512<float> a = TwoRows(rows, stride), b = TwoRows(rows + stride, stride);
            Vector512<float> c = TwoRows(rows + 2 * stride, stride), d = TwoRows(rows + 3 * stride, stride);
            Vector512<double> lowAb = Avx512F.UnpackLow(a, b).AsDouble(), highAb = Avx512F.UnpackHigh(a, b).AsDouble();
            Vector512<double> lowCd = Avx512F.UnpackLow(c, d).AsDouble(), highCd = Avx512F.UnpackHigh(c, d).AsDouble();
            (First, Second) = (Avx512F.UnpackLow(lowAb, lowCd), Avx512F.UnpackHigh(lowAb, lowCd));
            (Third, Fourth) = (Avx512F.UnpackLow(highAb, highCd), Avx512F.UnpackHigh(highAb, highCd));
        }

        [MethodImpl(Jit.Inline)]
        private static Vector512<float> TwoRows(float* row, int stride) =>
            Vector512.Create(Vector256.Load(row), Vector256.Load(row + 4 * stride));
    }
}
