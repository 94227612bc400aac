using Nsf.Recipes;
using static Nsf.Interchange.CurrenntProducts;

namespace Nsf.Interchange;

/// <summary>Takes the filter module's stages. The first decides the sizes, and the others must have the same.</summary>
internal sealed class CurrenntFilter
{
    private const int AffineTransform = 3;

    /// <summary>
    /// An operator does one of many jobs, each chosen by an attribute. Only these leave it a scaling.
    /// </summary>
    private static readonly string[] ScalingAttributes =
        ["name", "type", "size", "bias", "learningRate", "resolution", "preSkipLayer", "setZero", "scale"];

    private readonly CurrenntLayers layers;
    private readonly ImportedWeights imported;
    private readonly Tap condition;
    private readonly Dictionary<string, int> shared = [];
    private readonly List<double> scales = [];

    // Known once a dilation returns to 1.
    private int? cycle;

    public CurrenntFilter(CurrenntLayers layers, Tap excitation, Tap condition, ImportedWeights imported)
    {
        (this.layers, this.condition, this.imported, Output) = (layers, condition, imported, excitation);
        do
            TakeStage($"stage{scales.Count}");
        while (layers.Next.Type == Feedforward);
    }

    public Tap Output { get; private set; }

    public FilterSettings Settings => new()
    {
        Stages = scales.Count,
        Layers = shared["count of layers"],
        DilationCycle = cycle ?? Math.Max(shared["count of layers"], new FilterSettings().DilationCycle),
        Taps = shared["width"],
        Channels = shared["size"],
        GateChannels = shared["gate size"],
        SkipChannels = shared["skip size"],
        HeadChannels = shared["head size"],
        Scale = scales,
        Transform = (StageTransform)shared["transform"],
        Normalize = true,
    };

    private void TakeStage(string name)
    {
        CurrenntLayer expand = layers.Take(Feedforward, Output);
        Share(expand, "size", expand.Size);
        imported.Dense($"{name}.expand", expand);

        Tap hidden = expand.Output;
        List<Tap> skips = [];
        do
        {
            hidden = TakeGated($"{name}.layer{skips.Count}", hidden, skips.Count);
            CurrenntLayer skip = layers.Take(Feedforward, hidden);
            Share(skip, "skip size", skip.Size);
            imported.Dense($"{name}.layer{skips.Count}.skip", skip);
            skips.Add(skip.Output);
        }
        while (layers.Next.Type == "cnn");
        Share(layers.Next, "count of layers", skips.Count);

        CurrenntLayer head = layers.Take(Feedforward, TakeScale(skips.Count > 1 ? TakeSum([.. skips]) : skips[0]));
        Share(head, "head size", head.Size);
        imported.Normalized($"{name}.head0", head, head.Size);
        CurrenntLayer coefficients = layers.Take(Feedforward, head.Output);
        coefficients.Require(coefficients.Size == 2, "does not give the two coefficients of a transform");
        imported.Normalized($"{name}.head1", coefficients, 2);
        Output = new Tap(TakeTransform(name, coefficients.Output), Channels: 1);
    }

    private Tap TakeGated(string name, Tap hidden, int place)
    {
        CurrenntLayer dilated = layers.Take("cnn", hidden);
        (int taps, int dilation) = imported.Convolution($"{name}.dilated", dilated, causal: true);
        Share(dilated, "width", taps);
        if (scales.Count == 0 && place > 0 && dilation == 1)
            cycle ??= place;
        dilated.Require(dilation == Math.Pow(2, place % (cycle ?? int.MaxValue)), "breaks the doubling of dilations");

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
        return TakeSum(hidden, residual.Output);
    }

    private Tap TakeSum(params Tap[] terms)
    {
        CurrenntLayer sum = layers.Take("skipadd", terms);
        sum.Require(sum.Size == terms[0].Channels, "is not as large as its inputs");
        return sum.Output;
    }

    private Tap TakeScale(Tap sum)
    {
        CurrenntLayer layer = layers.Take("operator", sum);
        layer.Require(layer.Size == sum.Channels, "is not as large as its input");
        foreach (string attribute in layer.Attributes.Except(ScalingAttributes))
            layer.ExpectUnset(attribute);
        layer.Require(layer.Has("setZero") != layer.Has("scale"), "has not just one of setZero and scale");

        // A negative entry stands for its magnitude, and only blocks the gradient.
        scales.Add(Math.Abs(layer.Uniform(layer.Has("scale") ? "scale" : "setZero")));
        return layer.Output;
    }

    /// <summary>Either kind may have further channels after the signal, on which the signal never depends.</summary>
    private CurrenntLayer TakeTransform(string name, Tap coefficients)
    {
        bool projects = layers.Next.Type == Feedforward;
        Share(layers.Next, "transform", (int)(projects ? StageTransform.Project : StageTransform.Affine));
        if (projects)
        {
            CurrenntLayer projection = layers.Take(Feedforward, coefficients);
            imported.Normalized($"{name}.head2", projection, outputs: 1);
            return projection;
        }

        Tap signal = layers.Next.Inputs is [_, Tap whole] && whole.Layer == Output.Layer ? whole : Output;
        CurrenntLayer transform = layers.Take("structTrans", coefficients, signal);
        transform.Expect("transType", AffineTransform, absent: 0);
        return transform;
    }

    private void Share(CurrenntLayer layer, string what, int value) =>
        layer.Require(shared.TryAdd(what, value) || shared[what] == value, $"has another {what} than those before it");
}
