using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Nsf.Engine;

/// <summary>A function of a float a, or of two floats a and b.</summary>
internal enum Function
{
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,

    /// <summary>1 where a is above b, and otherwise 0.</summary>
    Greater,

    /// <summary>a where it is above 0, and otherwise b.</summary>
    Else,
    Exp,

    /// <summary>The natural logarithm of a positive, normal number.</summary>
    Log,
    Tanh,
}

/// <summary>
/// An argument of a <see cref="Pointwise"/>: a number, times some channels of a tensor if there is one. A tensor of one
/// row serves every row, and one channel serves every channel.
/// </summary>
internal readonly record struct Operand(Tensor? Tensor, float Number = 1)
{
    public int FirstChannel { get; init; }

    public int Channels { get; init; } = Tensor?.Channels ?? 1;

    /// <summary>The floats from one row to the next, which is 0 if all rows share one.</summary>
    public int RowStride => Tensor is { Rows: > 1 } rows ? rows.Channels : 0;

    public int ChannelStride => Channels > 1 ? 1 : 0;
}

/// <summary>A function whose a is the result so far and whose b is an operand, or if swapped, the reverse.</summary>
internal readonly record struct PointwiseStep(Function Function, Operand Operand, bool IsSwapped = false);

/// <summary>
/// Sets each float of the output to the start's float in its place, taken through some steps. An operand may be the
/// output itself.
/// </summary>
internal struct Pointwise(Operand start, Tensor output) : IOperation
{
    public const int MostSteps = 6;

    public readonly Operand Start = start;
    public readonly Tensor Output = output;
    private StepArray steps;
    private int count;

    public Pointwise(Operand start, Tensor output, params ReadOnlySpan<PointwiseStep> steps)
        : this(start, output)
    {
        foreach (PointwiseStep step in steps)
            Add(step);
    }

    /// <summary>There is at least one.</summary>
    [UnscopedRef]
    public readonly ReadOnlySpan<PointwiseStep> Steps => steps[..count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in PointwiseStep step) => steps[count++] = step;

    [InlineArray(MostSteps)]
    private struct StepArray
    {
        private PointwiseStep first;
    }
}
