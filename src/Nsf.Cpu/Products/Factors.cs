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

/// <summary>
/// The left factor (operand) of a matrix product: element (i, k) is at <c>i * RowStride + k * Step</c>.
/// </summary>
internal readonly unsafe struct Left(float* data, nint rowStride, nint step = 1)
{
    public float* Data { get; init; } = data;

    public nint RowStride { get; } = rowStride;

    public nint Step { get; } = step;

    /// <summary>Floats from one segment of a row to the next. In a convolution, each tap is a segment.</summary>
    public nint SegmentStride { get; init; }

    /// <summary>What to fetch during the product, or null.</summary>
    public Prefetcher* Upcoming { get; init; }
}

/// <summary>
/// The right factor of a product, <c>[Segments x Depth, Columns]</c> with whole vectors in a row. Its columns come in
/// panels of <see cref="Product{T}.PanelColumns"/>, which start <c>PanelStride</c> floats apart.
/// </summary>
internal readonly unsafe struct Right(Strided rows, int depth, int columns, nint panelStride)
{
    public Strided Rows { get; init; } = rows;

    public int Depth { get; } = depth;

    public int Segments { get; init; } = 1;

    public int Columns { get; } = columns;

    public nint PanelStride { get; } = panelStride;

    /// <summary>
    /// Each column's quantisation step, if the rows hold <see cref="Quantiser{T}"/>; null if they hold floats.
    /// </summary>
    public float* Scales { get; init; }

    /// <summary>
    /// Scratch space for <see cref="Quantiser{T}.MostRows"/> quantised rows of the left factor. Used only with
    /// <see cref="Scales"/>.
    /// </summary>
    public float* QuantisedLeft { get; init; }
}
