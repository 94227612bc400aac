using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>A dense row-major matrix of any size, or the transpose of one.</summary>
internal readonly unsafe struct SmallMatrix(float* data, int rows, int columns, bool isTransposed = false)
{
    public float* Data => data;

    public int Rows => rows;

    public int Columns => columns;

    public int Length => rows * columns;

    public bool IsTransposed => isTransposed;

    public SmallMatrix Transposed => new(data, columns, rows, !isTransposed);

    /// <summary>The rows as they lie in memory, which are this matrix's columns if it is transposed.</summary>
    public Strided Stored => new(data, isTransposed ? rows : columns);
}

/// <summary>Multiplies <see cref="SmallMatrix"/> operands, by way of copies whose rows are whole vectors.</summary>
internal readonly unsafe struct SmallProduct<T>(Scratch scratch, int longestSide)
    where T : unmanaged, IFloats<T>
{
    private readonly float* factor = scratch.TakeZeros(longestSide * Product<T>.Padded(longestSide));
    private readonly float* product = scratch.Take(longestSide * Product<T>.Padded(longestSide));
    private readonly Strided zeros = new(scratch.TakeZeros(Product<T>.Padded(longestSide)), 0);

    /// <summary><c>result = left * right</c>. The result may be either factor.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Multiply(SmallMatrix left, SmallMatrix right, SmallMatrix result)
    {
        int width = Product<T>.Padded(right.Columns);
        Strided paddedRight = new(factor, width), paddedResult = new(product, width);
        if (right.IsTransposed)
            Transposition.Copy(right.Stored, paddedRight, right.Columns, right.Rows);
        else
            CopyRows(right.Stored, paddedRight, right.Rows, right.Columns);

        Left rows = left.IsTransposed ? new(left.Data, 1, left.Rows) : new(left.Data, left.Columns);
        Product<T>.Multiply(left.Rows, rows, Product<T>.InPlace(paddedRight, right.Rows, width), zeros, paddedResult);
        if (result.IsTransposed)
            Transposition.Copy(paddedResult, result.Stored, result.Rows, result.Columns);
        else
            CopyRows(paddedResult, result.Stored, result.Rows, result.Columns);
    }

    private static void CopyRows(Strided source, Strided target, int rows, int columns)
    {
        for (int row = 0; row < rows; row++)
            new Span<float>(source[row], columns).CopyTo(new Span<float>(target[row], columns));
    }
}
