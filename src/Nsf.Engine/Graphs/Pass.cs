namespace Nsf.Engine;

/// <summary>Selects the random numbers of a run.</summary>
/// <param name="Seed">The Philox key of every noise stream.</param>
/// <param name="FirstSequence">
/// The index of this process's first sequence in the global batch, when several processes train together.
/// </param>
internal readonly record struct NoiseSeed(ulong Seed, uint FirstSequence = 0);

/// <summary>All that a layer sees while it runs: the back end, and where its values and parameters are.</summary>
internal abstract class Pass(IBackend backend, GraphWeights weights)
{
    /// <summary>It may change between chunks, to another that shares its memory.</summary>
    public IBackend Backend { get; set; } = backend;

    public NoiseSeed NoiseSeed { get; protected set; }

    public Precision Precision { get; init; }

    /// <summary>In generation, the utterance is cut into chunks only at multiples of this many samples.</summary>
    public int ChunkAlignment { get; init; } = 1;

    /// <summary>The natural speech, [batch, time, 1]. Only training has it.</summary>
    public virtual Tensor? Natural => null;

    /// <summary>The rows of a value that span the time which the running layer computes.</summary>
    public abstract Tensor this[Value value] { get; }

    public Tensor this[Parameter parameter] => weights[parameter];

    public Weights this[WeightSet set] => new(weights[set.Matrix], set.Bias is { } bias ? weights[bias] : null);

    /// <summary>The index in the whole utterance of the first row that the layer sees of a value.</summary>
    public virtual long PositionOf(Value value) => 0;

    /// <summary>
    /// The rows round those that the layer may read: its <see cref="Layer.HaloOf"/>, within the utterance.
    /// </summary>
    public virtual Halo HaloOf(Value input) => default;

    /// <summary>The tensor for one of <see cref="Layer.Kept"/>, or null if no backward pass will follow.</summary>
    public virtual Tensor? Kept(Value value) => null;

    /// <summary>The tensor for a <see cref="Layer.State"/>, or null unless the utterance comes in chunks.</summary>
    public virtual Tensor? State(Value? value) => null;

    /// <summary>The past of a causal layer's input, kept in the ring that is its state.</summary>
    public History? HistoryOf(Value input, Value? ring) =>
        State(ring) is { } rows ? new History(rows, PositionOf(input)) : null;

    /// <summary>Puts the end of this chunk's input into the ring, once the layer has read what was there.</summary>
    public void UpdateHistory(Value input, Value? ring)
    {
        if (HistoryOf(input, ring)?.CopiesFrom(this[input]) is not (Copy first, Copy second))
            return;
        Backend.Run(first);
        Backend.Run(second);
    }
}
