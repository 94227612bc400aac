namespace Nsf.Engine;

/// <summary>What a sequence is taken to be beyond its ends.</summary>
internal enum Edges
{
    Zero,

    /// <summary>Its first row before it, and its last row after it.</summary>
    Hold,
}

/// <summary>
/// A moving average of each channel: <c>output[t]</c> is the mean of the <paramref name="Width"/> rows that start at
/// <c>input[t - (Width - 1) / 2]</c>. An even width thus reaches one row further ahead than back.
/// </summary>
internal readonly record struct Smooth(Tensor Input, Tensor Output, int Width, Edges Edges) : IOperation;

/// <summary>Adds to the input's gradient.</summary>
internal readonly record struct SmoothBackward(Tensor OutputGradient, Tensor InputGradient, int Width, Edges Edges)
    : IOperation;
