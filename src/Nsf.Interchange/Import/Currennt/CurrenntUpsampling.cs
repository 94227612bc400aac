using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>
/// Takes the layers with which s-NSF, h-NSF and h-sinc-NSF bring the condition to the sample rate: each frame is
/// repeated, and two moving averages follow.
/// </summary>
internal sealed class CurrenntUpsampling
{
    private readonly CurrenntLayers layers;

    public CurrenntUpsampling(CurrenntLayers layers, CurrenntCondition condition)
    {
        (this.layers, Hop) = (layers, condition.Output.Layer.Resolution);
        CurrenntLayer repeat = layers.TakeOperator(condition.Output, resolution: 1, "changeResolution");
        repeat.Expect("changeResolution", 1, absent: 0);
        repeat.Require(condition.Settings.AppendF0, "reads a condition without F0");
        Repeated = repeat.Output;
        Settings = condition.Settings with
        {
            Upsampling = layers.Next.Integer("noncausal", 0) == 0 ? Upsampling.Causal : Upsampling.Smooth,
            Edges = layers.Next.Integer("initialCondSmooth", 0) == 0 ? Edges.Zero : Edges.HoldFirst,
        };
        Smoothed = TakeAverage(TakeAverage(Repeated, Hop), Hop);
    }

    public int Hop { get; }

    public ConditionSettings Settings { get; }

    /// <summary>The condition before the averages. Its last channel is normalised F0.</summary>
    public LayerOutput Repeated { get; }

    public LayerOutput Smoothed { get; }

    /// <summary>Takes a moving average, which must be aligned and padded as the first one is.</summary>
    public LayerOutput TakeAverage(LayerOutput input, int width)
    {
        CurrenntLayer layer = layers.Take("filtering", input);
        layer.Require(layer.Size == input.Channels, "is not as large as its input");
        layer.Expect("shareAcrossDim", 1);
        layer.Expect("noncausal", Settings.Upsampling == Upsampling.Causal ? 0 : 1, absent: 0);
        layer.Expect("initialCondSmooth", Settings.Edges == Edges.Zero ? 0 : 1, absent: 0);
        layer.ExpectNumbers("filterCoeffs", [.. Enumerable.Repeat(1.0 / width, width)]);
        return layer.Output;
    }
}
