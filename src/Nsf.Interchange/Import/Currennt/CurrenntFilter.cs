using Nsf.Recipes;
using static Nsf.Interchange.CurrenntProducts;

namespace Nsf.Interchange;

/// <summary>Takes the filter module's stages. The first decides the sizes, and the others must have the same.</summary>
internal sealed class CurrenntFilter
{
    private const int AffineTransform = 3;

    private readonly CurrenntLayers layers;
    private readonly ImportedWeights imported;
    private readonly LayerOutput condition;
    private readonly Block block;
    private readonly List<double> scales = [];

    // The sizes and choices that every stage must share, by the words that an error uses for them.
    private readonly Dictionary<string, int> shared = [];

    // The layers after which the dilation returns to 1, once that has been seen.
    private int? cycle;

    // The most layers in any stage so far.
    private int deepest;

    public CurrenntFilter(
        CurrenntLayers layers, Block block, LayerOutput excitation, LayerOutput condition, ImportedWeights imported)
    {
        (this.layers, this.block, this.condition, this.imported) = (layers, block, condition, imported);
        Output = excitation;
        do
            TakeStage($"stage{scales.Count}");
        while (layers.Next.Type == Feedforward);
    }

    public LayerOutput Output { get; private set; }

    public FilterSettings Settings
    {
        get
        {
            var defaults = new FilterSettings();
            return new()
            {
                Block = block,
                Stages = scales.Count,
                Layers = shared["count of layers"],
                DilationCycle = cycle ?? Math.Max(deepest, defaults.DilationCycle),
                Taps = shared["width"],
                Channels = shared["size"],
                GateChannels = shared.GetValueOrDefault("gate size", defaults.GateChannels),
                SkipChannels = shared.GetValueOrDefault("skip size", defaults.SkipChannels),
                Biases = block == Block.Simple,
                HeadChannels = shared["head size"],
                Scale = scales,
                Transform = (StageTransform)shared["transform"],
                Normalize = true,
            };
        }
    }

    /// <summary>Takes the stage of a noise branch, whose form is <see cref="NoiseStage.Feedforward"/>.</summary>
    public (LayerOutput Output, int Layers) TakeNoiseStage(LayerOutput noise)
    {
        (LayerOutput hidden, int count) = TakeSimpleBlocks("noise", TakeExpansion("noise", noise), isResidual: false);
        CurrenntLayer head = layers.Take(Feedforward, hidden);
        Share(head, "head size", head.Size);
        imported.Dense("noise.head0", head);
        CurrenntLayer last = layers.Take("feedforward_identity", head.Output);
        last.Require(last.Size == 1, "does not give one signal");
        imported.Dense("noise.head1", last);
        return (last.Output, count);
    }

    private void TakeStage(string name)
    {
        LayerOutput expanded = TakeExpansion(name, Output);
        (LayerOutput summary, int count) = block == Block.Gated
            ? TakeGatedBlocks(name, expanded)
            : TakeSimpleBlocks(name, expanded, isResidual: true);
        Share(layers.Next, "count of layers", count);

        CurrenntLayer head = layers.Take(Feedforward, TakeScale(summary));
        Share(head, "head size", head.Size);
        imported.Normalized($"{name}.head0", head, head.Size);
        CurrenntLayer coefficients = layers.Take(Feedforward, head.Output);
        imported.Normalized($"{name}.head1", coefficients, coefficients.Size);
        Output = new LayerOutput(TakeTransform(name, coefficients), Channels: 1);
    }

    private LayerOutput TakeExpansion(string stage, LayerOutput signal)
    {
        CurrenntLayer expand = layers.Take(Feedforward, signal);
        Share(expand, "size", expand.Size);
        imported.Dense($"{stage}.expand", expand);
        return expand.Output;
    }

    /// <returns>The sum of the blocks' skip outputs, and the number of blocks.</returns>
    private (LayerOutput, int) TakeGatedBlocks(string stage, LayerOutput hidden)
    {
        List<LayerOutput> skips = [];
        do
        {
            string name = $"{stage}.layer{skips.Count}";
            hidden = TakeGated(name, hidden, skips.Count);
            CurrenntLayer skip = layers.Take(Feedforward, hidden);
            Share(skip, "skip size", skip.Size);
            imported.Dense($"{name}.skip", skip);
            skips.Add(skip.Output);
        }
        while (layers.Next.Type == "cnn");
        return (skips.Count > 1 ? layers.TakeSum([.. skips]) : skips[0], skips.Count);
    }

    /// <returns>The last block's output, and the number of blocks.</returns>
    private (LayerOutput, int) TakeSimpleBlocks(string stage, LayerOutput hidden, bool isResidual)
    {
        int count = 0;
        do
        {
            CurrenntLayer dilated = TakeDilated($"{stage}.layer{count}", hidden, count);
            Share(dilated, "size", dilated.Size);
            hidden = layers.TakeSum(isResidual ? [dilated.Output, condition, hidden] : [dilated.Output, condition]);
            count++;
        }
        while (layers.Next.Type == "cnn");
        return (hidden, count);
    }

    private CurrenntLayer TakeDilated(string name, LayerOutput input, int index)
    {
        CurrenntLayer dilated = layers.Take("cnn", input);
        (int taps, int dilation) = imported.Convolution($"{name}.dilated", dilated, causal: true);
        Share(dilated, "width", taps);
        if (index > 0 && index >= deepest && dilation == 1)
            cycle ??= index;
        deepest = Math.Max(deepest, index + 1);
        dilated.Require(dilation == Math.Pow(2, index % (cycle ?? int.MaxValue)), "breaks the doubling of dilations");
        return dilated;
    }

    private LayerOutput TakeGated(string name, LayerOutput hidden, int index)
    {
        CurrenntLayer dilated = TakeDilated(name, hidden, index);
        CurrenntLayer gate = layers.Take("wavnetc", dilated.Output);
        Share(gate, "gate size", gate.Size);
        gate.Require(2 * gate.Size == dilated.Size, "is not half as large as its input");
        gate.Expect("contextDim", condition.Channels);
        gate.Expect("wavCoreOpt", 0);
        float[] projection = gate.Weights(0, 0, (long)dilated.Size * condition.Channels).Internal;
        imported.Dense($"{name}.condition", condition.Channels, dilated.Size, projection);

        CurrenntLayer residual = layers.Take(Feedforward, gate.Output);
        Share(residual, "size", residual.Size);
        imported.Dense($"{name}.residual", residual);
        return layers.TakeSum(hidden, residual.Output);
    }

    private LayerOutput TakeScale(LayerOutput input)
    {
        CurrenntLayer layer = layers.TakeOperator(input, resolution: 1, "setZero", "scale");
        layer.Require(layer.Has("setZero") != layer.Has("scale"), "has not just one of setZero and scale");

        // A negative entry stands for its magnitude, and only blocks the gradient.
        scales.Add(Math.Abs(layer.Uniform(layer.Has("scale") ? "scale" : "setZero")));
        return layer.Output;
    }

    /// <summary>
    /// Takes the layer that gives a stage's output. The signal is its first channel, and never depends on the others.
    /// </summary>
    private CurrenntLayer TakeTransform(string name, CurrenntLayer coefficients)
    {
        StageTransform kind = layers.Next.Type switch
        {
            Feedforward => StageTransform.Project,
            "skipadd" => StageTransform.Shift,
            _ => StageTransform.Affine,
        };
        Share(layers.Next, "transform", (int)kind);
        if (kind == StageTransform.Shift)
            return layers.TakeSum(coefficients.Output, Output).Layer;

        coefficients.Require(coefficients.Size == 2, "does not give the two coefficients of a transform");
        if (kind == StageTransform.Project)
        {
            CurrenntLayer projection = layers.Take(Feedforward, coefficients.Output);
            imported.Normalized($"{name}.head2", projection, outputs: 1);
            return projection;
        }

        LayerOutput signal = layers.Next.Inputs is [_, var whole] && whole.Layer == Output.Layer ? whole : Output;
        CurrenntLayer transform = layers.Take("structTrans", coefficients.Output, signal);
        transform.Expect("transType", AffineTransform, absent: 0);
        return transform;
    }

    /// <summary>Records a value that all stages share, or requires it to equal the one recorded.</summary>
    private void Share(CurrenntLayer layer, string what, int value) =>
        layer.Require(shared.TryAdd(what, value) || shared[what] == value, $"has another {what} than those before it");
}
