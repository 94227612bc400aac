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
/// An argument of a <see cref="Pointwise"/>: a tensor, or else a number. A tensor of one row serves every row, and a
/// tensor of one channel serves every channel.
/// </summary>
internal readonly record struct Operand(Tensor? Tensor, float Number = 0)
{
    /// <summary>The floats from one row to the next, which is 0 if all rows share one.</summary>
    public int RowStride => Tensor is { Rows: > 1 } rows ? rows.Channels : 0;

    public int ChannelStride => Tensor is { Channels: > 1 } ? 1 : 0;
}

/// <summary>Sets each float of the output to a function of the operands' floats in its place.</summary>
internal readonly record struct Pointwise(Function Function, Operand A, Operand B, Tensor Output) : IOperation;

/// <summary>
/// Adds to the gradient of A, which is shaped as the output. Only for <see cref="Function.Multiply"/> and
/// <see cref="Function.Tanh"/>; B has no gradient.
/// </summary>
internal readonly record struct PointwiseBackward(Pointwise Forward, Tensor OutputGradient, Tensor AGradient)
    : IOperation;
