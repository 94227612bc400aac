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
}
