namespace Nsf.Engine;

/// <summary>Gated blocks, each reading the one before, as the <see cref="StackedLayer"/>s of one operation.</summary>
internal sealed class BlockChain
{
    /// <summary>Each ring starts on a cache line.</summary>
    private const int Alignment = 16;

    // Reused, so that a stream allocates nothing.
    [ThreadStatic]
    private static StackedLayer[]? layers;

    private readonly GatedBlock[] blocks;
    private readonly (int Offset, int Rows)[] rings;

    /// <param name="blocks">The blocks in order, which all add to one sum of skips.</param>
    /// <param name="spareRows">The rows that each ring buffer has beyond the past rows that its block reads.</param>
    public BlockChain(GatedBlock[] blocks, int spareRows)
    {
        this.blocks = blocks;
        rings = new (int, int)[blocks.Length];

        // The first cache line is reserved for the layer that owns the chain: FeedbackLayer keeps a sample's code
        // there.
        int length = Alignment;
        for (int k = 0; k < blocks.Length; k++)
        {
            rings[k] = (length, (blocks[k].Weights.Dilated.Taps - 1) * blocks[k].Dilation + spareRows);
            length = checked(length + ((rings[k].Rows * Input.Channels + Alignment - 1) & -Alignment));
        }
        Rings = new Value($"{SkipSum.Name}.rings", Rate.Utterance, length);
    }

    public Value Input => blocks[0].Input;

    public Value SkipSum => blocks[0].SkipSum;

    public IEnumerable<Value> Conditions => blocks.Select(block => block.Condition);

    /// <summary>
    /// The state that holds all the blocks' ring buffers. Its first float is free for the owning layer.
    /// </summary>
    public Value Rings { get; }

    public long MultiplyAdds => blocks.Sum(block => block.MultiplyAdds);

    /// <summary>The array is valid until this thread's next call.</summary>
    public StackedLayer[] In(Pass pass)
    {
        Tensor state = pass.State(Rings).GetValueOrDefault();
        if (layers?.Length != blocks.Length)
            layers = new StackedLayer[blocks.Length];
        for (int k = 0; k < blocks.Length; k++)
        {
            (GatedBlock block, (int offset, int rows)) = (blocks[k], rings[k]);
            Tensor? ring = rows == 0 ? null : new Tensor(state.Buffer, state.Offset + offset, 1, rows, Input.Channels);
            layers[k] = new(block.Weights.In(pass), pass[block.Condition], block.Dilation, block.SkipScale, ring);
        }
        return layers;
    }
}
