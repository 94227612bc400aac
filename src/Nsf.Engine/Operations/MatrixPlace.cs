namespace Nsf.Engine;

/// <summary>The offset and shape of a row-major matrix within a flat tensor.</summary>
internal readonly record struct MatrixPlace(int Offset, int Rows, int Columns)
{
    public int Length => Rows * Columns;

    public int LongSide => Math.Max(Rows, Columns);

    public int ShortSide => Math.Min(Rows, Columns);
}
