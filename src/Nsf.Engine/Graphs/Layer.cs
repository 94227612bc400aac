namespace Nsf.Engine;

/// <summary>The order in which a layer can take an utterance, a chunk at a time.</summary>
internal enum Order
{
    /// <summary>Any: it remembers nothing between chunks.</summary>
    Any,
    Forwards,
    Backwards,

    /// <summary>None: it needs the whole utterance at once.</summary>
    Whole,
}

/// <summary>
/// A node of a graph. It declares the values that it touches, so that memory can be planned, and computes by calling
/// the back end. It holds nothing that changes, so one graph serves any number of runs.
/// </summary>
internal abstract record Layer
{
    public abstract Value[] Inputs { get; }

    /// <summary>The values that it writes. A sum that several layers add to is an output of each.</summary>
    public abstract Value[] Outputs { get; }

    /// <summary>Written by the forward pass for the backward pass, and absent when there will be none.</summary>
    public virtual Value[] Kept => [];

    /// <summary>Needed only while the forward pass runs.</summary>
    public virtual Value[] ForwardScratch => [];

    /// <summary>Needed only while the backward pass runs.</summary>
    public virtual Value[] BackwardScratch => [];

    /// <summary>Carried from chunk to chunk, starting as zeros. Absent in training.</summary>
    public virtual Value? State => null;

    public virtual Order Order => State is null ? Order.Any : Order.Forwards;

    /// <summary>
    /// Whether it can leave its state as it was at any frame that it has just run over. It can then run on windows
    /// that overlap (see <see cref="Section"/>), and so may feed layers that look ahead.
    /// </summary>
    public virtual bool CanRewind => false;

    /// <summary>An input that it reads one frame past its chunk, through <see cref="Pass.WithNextFrame"/>.</summary>
    public virtual Value? Peeked => null;

    public virtual bool HasParameters => false;

    /// <summary>The multiply-adds of its matrix products, for a row of its first output.</summary>
    public virtual long MultiplyAdds => 0;

    /// <summary>
    /// How far it reads its inputs on each side of an output row, in rows of its first input or its first output,
    /// whichever has more of them. A layer with a reach has no state.
    /// </summary>
    public virtual int Reach => 0;

    public abstract void Forward(Pass pass);

    /// <summary>Called only if it has parameters or an input that needs a gradient.</summary>
    public virtual void Backward(TrainingPass pass) =>
        throw new NotSupportedException($"{GetType().Name} has no gradient.");
}
