using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>How the taps of a convolution become the right factors of its products.</summary>
/// <param name="Factors">[factors, group]: each factor's share of each tap of a group of taps.</param>
internal sealed record TapTransform(float[][] Factors)
{
    /// <summary>The identity transform, for direct convolution: one factor, with a segment for each tap.</summary>
    public static TapTransform None { get; } = new([[1]]);

    public int GroupTaps => Factors[0].Length;
}

/// <summary>
/// A convolution's weights packed as right factors, each with a segment for each group of taps. Unless they are
/// frozen, each worker packs them for each operation, which costs as much as a few rows of the product.
/// </summary>
internal readonly unsafe struct PackedWeights<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Below this many rows, a matrix that can be read where it lies is not worth packing.</summary>
    private const int RowsWorthPacking = 96;

    private readonly Right first;
    private readonly nint factorStride;

    private PackedWeights(Right first, nint factorStride, Strided bias)
    {
        (this.first, Bias) = (first, bias);
        this.factorStride = factorStride;
    }

    public int Depth => first.Depth;

    /// <summary>The outputs, padded with zeros to whole vectors.</summary>
    public int Columns => first.Columns;

    /// <summary>The bias, as a row of stride 0; zeros if there is no bias.</summary>
    public Strided Bias { get; }

    /// <summary>A row for each factor, which is its first panel.</summary>
    public Strided FirstPanels => new(first.Rows.Data, factorStride);

    public Right this[int factor]
    {
        [MethodImpl(Jit.Inline)]
        get => first with
        {
            Rows = first.Rows.From(0, factor * factorStride),
            Scales = first.Scales == null ? null : first.Scales + factor * factorStride,
        };
    }

    /// <summary>
    /// The weights as one untransformed factor, for a product with <paramref name="rows"/> rows in all.
    /// </summary>
    public static PackedWeights<T> Of(in Weights weights, long rows, Precision precision, Scratch scratch)
    {
        int outputs = weights.Outputs, panel = Product<T>.PanelColumns;
        bool isReadable = outputs % T.Width == 0 && !TakesIntegers(weights, weights.Taps, precision);
        if (!isReadable || (outputs > panel && rows >= RowsWorthPacking))
            return Of(weights, TapTransform.None, precision, scratch);
        var matrix = new Right(new Strided(weights.Matrix.Start(), outputs), weights.Inputs, outputs, panel);
        return new(matrix with { Segments = weights.Taps }, 0, BiasOf(weights, scratch));
    }

    public static PackedWeights<T> Of(in Weights weights, TapTransform transform, Precision precision, Scratch scratch)
    {
        int groups = (weights.Taps + transform.GroupTaps - 1) / transform.GroupTaps, depth = groups * weights.Inputs;
        int columns = Product<T>.Padded(weights.Outputs), panel = Math.Min(columns, Product<T>.PanelColumns);
        bool isIntegers = TakesIntegers(weights, groups, precision);

        // In memory, each factor is its panels followed by the quantisation scales of its columns.
        nint panelStride = (nint)(isIntegers ? depth / 2 : depth) * panel;
        nint scalesStart = (columns + panel - 1) / panel * panelStride, factorStride = scalesStart + columns;
        var packing = new Packing(
            weights.Matrix, new(T.Width, transform, isIntegers), transform.Factors.Length * factorStride, scratch);
        float* data = packing.Data;
        var first = new Right(new Strided(data, panel), weights.Inputs, columns, panelStride)
        {
            Segments = groups,
            Scales = isIntegers ? data + scalesStart : null,
            QuantisedLeft = isIntegers ? scratch.Take(Quantiser<T>.ScratchLengthFor(depth)) : null,
        };
        var packed = new PackedWeights<T>(first, factorStride, BiasOf(weights, scratch));
        float* spare = isIntegers ? scratch.Take(depth * T.Width) : null;
        if (packing.Begin())
        {
            packed.Pack(weights, transform, spare);
            packing.End();
        }
        return packed;
    }

    /// <summary>Only frozen weights are quantised, since it takes too long to do at every step of training.</summary>
    private static bool TakesIntegers(in Weights weights, int segments, Precision precision) =>
        precision == Precision.Fast && weights.Matrix.Buffer.IsFrozen
        && Quantiser<T>.Suit(segments, weights.Inputs, weights.Outputs);

    private static Strided BiasOf(in Weights weights, Scratch scratch)
    {
        float* bias = scratch.TakeZeros(Product<T>.Padded(weights.Outputs));
        if (weights.Bias is { } given)
            new Span<float>(given.Start(), weights.Outputs).CopyTo(new Span<float>(bias, weights.Outputs));
        return new Strided(bias, 0);
    }

    /// <summary>Applies the tap transform to give one vector's width of one factor's columns, as floats.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Combine(in Weights weights, float[] shares, int column, Strided target)
    {
        (int inputs, int left) = (weights.Inputs, weights.Outputs - column);
        for (int tap = 0; tap < weights.Taps; tap++)
        {
            (int group, int place) = Math.DivRem(tap, shares.Length);
            var source = new Strided(weights.Matrix.Row(tap, 0) + column, weights.Outputs);
            Strided rows = target.From(group * inputs);
            T share = shares[place];
            for (int k = 0; k < inputs; k++)
                T.MultiplyAdd(T.Load(source[k], left), share, place == 0 ? 0f : T.Load(rows[k])).Store(rows[k]);
        }
    }

    private void Pack(in Weights weights, TapTransform transform, float* spare)
    {
        for (int factor = 0; factor < transform.Factors.Length; factor++)
        {
            Right right = this[factor];
            for (int column = 0; column < Columns; column += T.Width)
            {
                (int panel, int place) = Math.DivRem(column, Product<T>.PanelColumns);
                Strided target = right.Rows.From(0, panel * right.PanelStride + place), floats = new(spare, T.Width);
                Combine(weights, transform.Factors[factor], column, spare == null ? target : floats);
                if (spare != null)
                    Quantiser<T>.QuantiseColumns(floats, right.Segments * Depth, target).Store(right.Scales + column);
            }
        }
    }
}
