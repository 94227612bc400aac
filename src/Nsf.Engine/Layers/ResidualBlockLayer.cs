namespace Nsf.Engine;

/// <summary>
/// A <see cref="ResidualBlock"/>: in the generation of an utterance it stands for two narrow convolutions. It computes
/// the middle rows round each chunk again, which would be too dear for a stream's few frames.
/// </summary>
internal sealed record ResidualBlockLayer(ConvolutionLayer First, ConvolutionLayer Second) : Layer
{
    /// <summary>
    /// A GPU keeps three tiles of the middle rows, a dilation apart. These keep them small, and mostly full.
    /// </summary>
    private const int MostChannels = 32, LeastDilation = 48;

    public override Value[] Inputs => [First.Input];

    public override Value[] Outputs => [Second.Output];

    public override bool HasParameters => First.HasParameters;

    public override long MultiplyAdds => First.MultiplyAdds + Second.MultiplyAdds;

    public static Graph Fuse(Graph graph)
    {
        Dictionary<Value, int> readings = graph.CountReadings();
        List<Layer> layers = [];
        foreach (Layer layer in graph.Layers)
        {
            if (layers is [.., ConvolutionLayer { Residual: null } first] && IsPlain(first)
                && layer is ConvolutionLayer { IsTiled: false, Dilation: >= LeastDilation } second && IsPlain(second)
                && second.Input == first.Output && second.Residual == first.Input && readings[first.Output] == 1
                && first.Output.Channels <= first.Input.Channels)
            {
                layers[^1] = new ResidualBlockLayer(first, second);
            }
            else
            {
                layers.Add(layer);
            }
        }
        return graph with { Layers = layers };
    }

    public override Halo HaloOf(Value input)
    {
        (Halo first, Halo second) = (First.HaloOf(First.Input), Second.HaloOf(Second.Input));
        return new Halo(first.Before + second.Before, first.After + second.After);
    }

    public override void Forward(Pass pass)
    {
        long position = pass.PositionOf(First.Input);
        pass.Backend.Run(new ResidualBlock(
            First.Operation(pass, pass[First.Input], default, position) with { Halo = pass.HaloOf(First.Input) },
            Second.Operation(pass, default, pass[Second.Output], position)));
    }

    private static bool IsPlain(ConvolutionLayer layer) =>
        layer is { Weights.Taps: 3, Activation: Activation.None, Condition: null, CausalDilation: null }
        && layer.WithinFramesOf is null
        && layer.Output.Channels <= MostChannels;
}
