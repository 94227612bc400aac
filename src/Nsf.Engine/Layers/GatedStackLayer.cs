namespace Nsf.Engine;

/// <summary>
/// A <see cref="GatedStack"/>: in generation it stands for a chain of blocks that share a sum of skips.
/// </summary>
internal sealed record GatedStackLayer : Layer
{
    private readonly BlockChain chain;
    private readonly Value scratch;

    private GatedStackLayer(GatedBlock[] blocks)
    {
        chain = new BlockChain(blocks, spareRows: 0);
        scratch = chain.SkipSum.Derive("layers", blocks.Length * chain.Input.Channels);
    }

    public override Value[] Inputs => [chain.Input, .. chain.Conditions];

    public override Value[] Outputs => [chain.SkipSum];

    public override Value[] ForwardScratch => [scratch];

    public override Value State => chain.Rings;

    public override bool HasParameters => true;

    public override long MultiplyAdds => chain.MultiplyAdds;

    /// <summary>
    /// Rewrites a graph for generation: a chain of gated blocks becomes one stack, if other layers read only its sum of
    /// skips.
    /// </summary>
    public static Graph Fuse(Graph graph)
    {
        List<Layer> layers = [.. graph.Layers];
        foreach (GatedBlock[] blocks in graph.Layers.OfType<GatedBlock>()
            .GroupBy(b => b.SkipSum).Select(g => g.ToArray()))
        {
            Value[] readElsewhere = [graph.Output, .. graph.Layers.Except(blocks).SelectMany(layer => layer.Inputs)];
            bool isChain = blocks[0].StartsSum && blocks.Zip(blocks.Skip(1)).All(b => b.Second.Input == b.First.Output);
            if (!isChain || blocks.Any(block => readElsewhere.Contains(block.Output)))
                continue;
            layers[layers.IndexOf(blocks[^1])] = new GatedStackLayer(blocks);
            layers.RemoveAll(blocks.Contains);
        }
        return graph with { Layers = layers };
    }

    public override void Forward(Pass pass)
    {
        (Tensor input, long position) = (pass[chain.Input], pass.PositionOf(chain.Input));
        pass.Backend.Run(new GatedStack(input, chain.In(pass), position, pass[chain.SkipSum], pass[scratch])
        {
            Precision = pass.Precision,
            ChunkAlignment = pass.ChunkAlignment,
        });
    }
}
