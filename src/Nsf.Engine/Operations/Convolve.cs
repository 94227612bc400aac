namespace Nsf.Engine;

internal enum Activation
{
    None,
    Tanh,
}

/// <summary>
/// Weights <c>[taps, inputs, outputs]</c> and an optional bias <c>[1, 1, outputs]</c>, or the gradients of the two.
/// </summary>
internal readonly record struct Weights(Tensor Matrix, Tensor? Bias = null)
{
    public int Taps => Matrix.Batch;

    public int Inputs => Matrix.Time;

    public int Outputs => Matrix.Channels;
}

/// <summary>
/// The rows that came before a chunk of one sequence, in a ring buffer <c>[1, length, channels]</c>: row t &lt; 0 of
/// the chunk is row <c>(Position + t) mod length</c> of the ring. The ring holds at least as many past rows as the
/// operation reads, and the operation never writes it. The chunk may itself be stored in the ring's spare rows.
/// </summary>
/// <param name="Ring">The ring buffer. Rows from before the start of the sequence are zeros.</param>
/// <param name="Position">The index in the whole sequence of the chunk's first row.</param>
internal readonly record struct History(Tensor Ring, long Position)
{
    /// <summary>The two copies that put the end of a chunk into the ring. The second may have no rows.</summary>
    public (Copy First, Copy Second) CopiesFrom(Tensor chunk)
    {
        int count = Math.Min(chunk.Time, Ring.Time), start = chunk.Time - count;
        int slot = (int)((Position + start) % Ring.Time), first = Math.Min(count, Ring.Time - slot);
        return (
            new Copy(chunk.Slice(start, first), Ring.Slice(slot, first)),
            new Copy(chunk.Slice(start + first, count - first), Ring.Slice(0, count - first)));
    }
}

/// <summary>
/// A dilated convolution; with one tap, a dense layer.
/// <code>
/// x[t] = input[t] where that is above 0, or else InputSlope * input[t]
/// u[t] = Activation(bias + sum over j of x[t + FirstTap + j * Dilation] * matrix[j])
/// output[t] = u[t] + Residual[t] + Condition[t / hop]
/// </code>
/// The input is zero outside its own sequence, unless a history or a halo gives more of it.
/// </summary>
/// <param name="Input">[batch, time, inputs]</param>
/// <param name="Weights">[taps, inputs, outputs]</param>
/// <param name="Output">[batch, time, outputs]</param>
internal readonly record struct Convolve(Tensor Input, Weights Weights, Tensor Output) : IOperation
{
    /// <summary>The number of outputs that are computed together under <see cref="IsTiled"/>.</summary>
    public const int TileRows = 4;

    /// <summary>The significant bits of each kind of number that a product may use.</summary>
    public const int Tf32Bits = 11, IntegerBits = 15, Float32Bits = 24;

    public int Dilation { get; init; } = 1;

    /// <summary>The time of tap 0 relative to the output: <c>-(taps - 1) * Dilation</c> makes it causal.</summary>
    public int FirstTap { get; init; }

    /// <summary>The negative slope of a leaky ReLU on the input, from 0 to 1. A slope of 1 changes nothing.</summary>
    public float InputSlope { get; init; } = 1;

    public Activation Activation { get; init; }

    public Precision Precision { get; init; }

    /// <summary>
    /// The significant bits that a product's factors keep, even if it is <see cref="Precision.Fast"/>. A back end's
    /// fast product has <see cref="Tf32Bits"/> on a GPU, and <see cref="IntegerBits"/> on a CPU.
    /// </summary>
    public int LeastBits { get; init; }

    /// <summary>
    /// The index of row 0 in the whole sequence; without it, the <see cref="History"/>'s, or 0. If it is given, or the
    /// convolution is causal, a back end may compute the outputs of three taps in pairs that are aligned to it.
    /// </summary>
    public long? Position { get; init; }

    /// <summary>
    /// Whether a back end may compute tiles of <see cref="TileRows"/> outputs, a dilation apart and aligned by the
    /// <see cref="Position"/>. An output's rounding then depends on all the inputs of its tile.
    /// </summary>
    public bool IsTiled { get; init; }

    /// <summary>
    /// Added to the output, and of its shape. It may be the input tensor or the output tensor itself.
    /// </summary>
    public Tensor? Residual { get; init; }

    /// <summary>[batch, time / hop, outputs]; its length gives the hop, which may be 1.</summary>
    public Tensor? Condition { get; init; }

    /// <summary>Receives u, for the backward pass.</summary>
    public Tensor? Activated { get; init; }

    public History? History { get; init; }

    public Halo Halo { get; init; }

    /// <summary>
    /// The row, at or before 0, where groups of so many outputs a dilation apart begin, if they are aligned by the
    /// <see cref="Position"/>.
    /// </summary>
    public int GroupsOrigin(int outputs) => -(int)((Position ?? History?.Position ?? 0) % (outputs * Dilation));
}

/// <summary>
/// The gradients of a <see cref="Convolve"/> without history, given that of its u.
/// <code>
/// delta[t] = Scale * OutputGradient[t] * (1 - Activated[t]^2, or 1 with no activation)
/// </code>
/// </summary>
/// <param name="Input">[batch, time, inputs]</param>
/// <param name="Matrix">[taps, inputs, outputs]</param>
/// <param name="OutputGradient">[batch, time, outputs]</param>
/// <param name="Delta">Scratch shaped as the output, undefined afterwards.</param>
internal readonly record struct ConvolveBackward(Tensor Input, Tensor Matrix, Tensor OutputGradient, Tensor Delta)
    : IOperation
{
    public int Dilation { get; init; } = 1;

    public int FirstTap { get; init; }

    public float InputSlope { get; init; } = 1;

    public float Scale { get; init; } = 1;

    public Precision Precision { get; init; }

    /// <summary>The linear part of the forward pass, with no place for its output.</summary>
    public Convolve Forward =>
        new(Input, new(Matrix), Output: default) { Dilation = Dilation, FirstTap = FirstTap, InputSlope = InputSlope };

    /// <summary>The forward pass's u if its activation was tanh; otherwise absent.</summary>
    public Tensor? Activated { get; init; }

    /// <summary>The weights' gradient is added to this. Absent where the weights are fixed.</summary>
    public Weights? WeightGradient { get; init; }

    /// <summary>Set to the input's gradient plus <see cref="Addend"/>. Absent where nothing needs it.</summary>
    public Tensor? InputGradient { get; init; }

    /// <summary>
    /// A term added to the input's gradient, and of its shape. It may be the same tensor as <see cref="InputGradient"/>
    /// or as the output's gradient.
    /// </summary>
    public Tensor? Addend { get; init; }
}
