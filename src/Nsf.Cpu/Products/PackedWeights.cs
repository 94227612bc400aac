using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A convolution's weights as right factors, one for each tap. They are packed afresh for each operation: that costs
/// as much as a few rows of it, and leaves nothing to go stale when the optimiser moves them.
/// </summary>
internal readonly unsafe struct PackedWeights<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Below this many rows, a matrix that can be read where it lies is not worth packing.</summary>
    private const int RowsWorthPacking = 96;

    private readonly Strided first;
    private readonly nint tapStride, panelStride;

    private PackedWeights(Strided first, nint tapStride, nint panelStride, int depth, int columns, Strided bias)
    {
        this.first = first;
        this.tapStride = tapStride;
        this.panelStride = panelStride;
        (Depth, Columns, Bias) = (depth, columns, bias);
    }

    public int Depth { get; }

    /// <summary>The outputs, padded with zeros to whole vectors.</summary>
    public int Columns { get; }

    /// <summary>One row, repeated; zeros where there is no bias.</summary>
    public Strided Bias { get; }

    public Right this[int tap] =>
        new(new Strided(first.Data + tap * tapStride, first.Stride), Depth, Columns, panelStride);

    /// <summary>For a product with <paramref name="rows"/> rows in all.</summary>
    public static PackedWeights<T> Of(in Weights weights, long rows, Scratch scratch)
    {
        int inputs = weights.Inputs, outputs = weights.Outputs, panel = Product<T>.PanelColumns;
        if (outputs % T.Width == 0 && (outputs <= panel || rows < RowsWorthPacking))
        {
            var matrix = new Strided(weights.Matrix.Start(), outputs);
            return new(matrix, inputs * outputs, panel, inputs, outputs, BiasOf(weights, scratch));
        }
        PackedWeights<T> packed = Reserve(weights, weights.Taps, scratch);
        for (int tap = 0; tap < weights.Taps; tap++)
            packed.Pack(tap, weights.Matrix.Row(tap, 0), outputs);
        return packed;
    }

    /// <summary>The four factors of Winograd's F(2, 3), from three taps.</summary>
    public static PackedWeights<T> ForWinograd(in Weights weights, Scratch scratch)
    {
        PackedWeights<T> packed = Reserve(weights, 4, scratch);
        packed.PackWinograd(weights.Matrix.Start(), weights.Outputs);
        return packed;
    }

    private static PackedWeights<T> Reserve(in Weights weights, int factors, Scratch scratch)
    {
        int columns = Product<T>.Padded(weights.Outputs), panel = Math.Min(columns, Product<T>.PanelColumns);
        nint panelStride = (nint)weights.Inputs * panel, tapStride = (columns + panel - 1) / panel * panelStride;
        var first = new Strided(scratch.Take(factors * tapStride), panel);
        return new(first, tapStride, panelStride, weights.Inputs, columns, BiasOf(weights, scratch));
    }

    private static Strided BiasOf(in Weights weights, Scratch scratch)
    {
        float* bias = scratch.TakeZeros(Product<T>.Padded(weights.Outputs));
        if (weights.Bias is { } given)
            new Span<float>(given.Start(), weights.Outputs).CopyTo(new Span<float>(bias, weights.Outputs));
        return new Strided(bias, 0);
    }

    [MethodImpl(Jit.Inline)]
    private float* ColumnOf(int tap, int column) =>
        first.Data + tap * tapStride
        + column / Product<T>.PanelColumns * panelStride + column % Product<T>.PanelColumns;

    [MethodImpl(Jit.Optimize)]
    private void Pack(int tap, float* matrix, int outputs)
    {
        for (int k = 0; k < Depth; k++, matrix += outputs)
        {
            for (int column = 0; column < Columns; column += T.Width)
                T.Load(matrix + column, outputs - column).Store(ColumnOf(tap, column) + k * first.Stride);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void PackWinograd(float* matrix, int outputs)
    {
        nint tapSize = (nint)Depth * outputs;
        for (int k = 0; k < Depth; k++, matrix += outputs)
        {
            for (int column = 0; column < Columns; column += T.Width)
            {
                float* source = matrix + column, target = ColumnOf(0, column) + k * first.Stride;
                T w0 = T.Load(source, outputs - column), w1 = T.Load(source + tapSize, outputs - column);
                T w2 = T.Load(source + 2 * tapSize, outputs - column);
                w0.Store(target);
                ((w0 + w2 + w1) * 0.5f).Store(target + tapStride);
                ((w0 + w2 - w1) * 0.5f).Store(target + 2 * tapStride);
                w2.Store(target + 3 * tapStride);
            }
        }
    }
}
