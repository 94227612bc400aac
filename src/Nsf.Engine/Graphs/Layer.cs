namespace Nsf.Engine;

/// <summary>The order in which a layer can take an utterance, a chunk at a time.</summary>
internal enum Order
{
    /// <summary>Any order: the layer carries no state between chunks.</summary>
    Any,
    Forwards,
    Backwards,

    /// <summary>No chunks: the layer needs the whole utterance at once.</summary>
    Whole,
}

/// <summary>Where one of a layer's chunks may end and the next begin.</summary>
internal enum Cut
{
    /// <summary>At a time that lies between two rows in every input and output.</summary>
    BetweenRowsOfAll,
    BetweenOutputRows,
    BetweenFrames,
}

/// <summary>
/// A node of a graph. It declares the values that it touches, so that memory can be planned, and computes by calling
/// the back end. It holds nothing that changes, so one graph serves any number of runs.
/// </summary>
internal abstract record Layer
{
    public abstract Value[] Inputs { get; }

    /// <summary>
    /// The values that the layer writes. When several layers accumulate into one value, such as a sum of skips, each
    /// has it among its outputs.
    /// </summary>
    public abstract Value[] Outputs { get; }

    /// <summary>
    /// The activations that the forward pass saves for the backward pass. They are not stored if none will follow.
    /// </summary>
    public virtual Value[] Kept => [];

    /// <summary>Temporary values that only the forward pass needs.</summary>
    public virtual Value[] ForwardScratch => [];

    /// <summary>Temporary values that only the backward pass needs.</summary>
    public virtual Value[] BackwardScratch => [];

    /// <summary>The state that is carried from chunk to chunk, starting as zeros. Training does not use it.</summary>
    public virtual Value? State => null;

    public virtual Order Order => State is null ? Order.Any : Order.Forwards;

    public virtual Cut Cut => Cut.BetweenRowsOfAll;

    /// <summary>Whether its outputs count as constants in training.</summary>
    public virtual bool StopsGradient => false;

    public virtual bool HasParameters => false;

    /// <summary>The multiply-adds of its matrix products, for a row of its first output.</summary>
    public virtual long MultiplyAdds => 0;

    /// <summary>
    /// How far the layer reads an input behind and ahead of the time that it computes, in rows of that input or of its
    /// first output, whichever has more of them. Generation keeps so much of the input from chunk to chunk. A past that
    /// the layer keeps in its own <see cref="State"/> does not count.
    /// </summary>
    public virtual Halo HaloOf(Value input) => default;

    public abstract void Forward(Pass pass);

    /// <summary>
    /// Computes the layer's gradients. It is called only if the layer has parameters or an input that needs a gradient.
    /// </summary>
    public virtual void Backward(TrainingPass pass) =>
        throw new NotSupportedException($"{GetType().Name} has no gradient.");
}
