namespace Nsf.Engine;

/// <summary>What a sequence is taken to be beyond its ends.</summary>
internal enum Edges
{
    Zero,

    /// <summary>Its first row before it, and its last row after it.</summary>
    Hold,

    /// <summary>Its first row before it, and zero after it.</summary>
    HoldFirst,
}

/// <summary>
/// A moving average of each channel: <c>output[t]</c> is the mean of the <paramref name="Width"/> rows that start at
/// <c>input[t - Back]</c>.
/// </summary>
internal readonly record struct Smooth(Tensor Input, Tensor Output, int Width, Edges Edges) : IOperation
{
    /// <summary>
    /// The rows averaged before the output's own, from 0 to <c>Width - 1</c>. The latter makes the average causal.
    /// Without a backward pass it may be any number, so that a width of 1 is a delay.
    /// </summary>
    public required int Back { get; init; }

    public Halo Halo { get; init; }

    public int Ahead => Width - 1 - Back;

    public bool HoldsFirst => Edges != Edges.Zero;

    public bool HoldsLast => Edges == Edges.Hold;
}

/// <summary>Adds to the input's gradient.</summary>
internal readonly record struct SmoothBackward(Smooth Forward, Tensor OutputGradient, Tensor InputGradient)
    : IOperation;
