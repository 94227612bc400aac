using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>Whose losses follow the discriminators.</summary>
internal enum Player
{
    /// <summary>They want scores of 1 for natural speech, and 0 for generated.</summary>
    Discriminators,

    /// <summary>It wants scores of 1, and each layer's features to be those of the natural speech.</summary>
    Generator,
}

/// <summary>
/// The multi-period discriminator of HiFi-GAN (Kong, Kim and Bae, 2020) and the multi-resolution one of UnivNet (Jang
/// and others, 2021) as BigVGAN has it, with least-squares losses. Each layer is applied to the natural speech and to
/// the generated, with the same weights. The graph's outputs are the generated speech's scores.
/// </summary>
internal sealed class DiscriminatorGraph
{
    private const float Leak = 0.1f;

    /// <summary>The first gains. A hidden layer's is He's, which keeps the size of its features.</summary>
    private const float HiddenGain = 1.4f, ScoreGain = 0.5f;

    /// <summary>A segment that is long enough for any discriminator.</summary>
    private const int AmpleSamples = Rule.LongestFrame;

    private readonly AdversarialSettings settings;
    private readonly Player player;
    private readonly GraphBuilder graph;
    private int terms;

    private DiscriminatorGraph(AdversarialSettings settings, Player player, int samples) =>
        (this.settings, this.player, graph) = (settings, player, new GraphBuilder(hop: samples));

    /// <summary>The graph's input beside <see cref="Value.Natural"/>. A whole segment counts as one frame.</summary>
    public static Value Generated { get; } = new("generated", Rate.Sample, 1);

    /// <summary>
    /// A graph that serves only to lay out the parameters, which are the same for any input and player.
    /// </summary>
    public static Graph Layout(AdversarialSettings settings) =>
        Build(settings, new DiscriminatorInput(AmpleSamples), Player.Discriminators);

    public static Graph Build(AdversarialSettings settings, DiscriminatorInput input, Player player) =>
        new DiscriminatorGraph(settings, player, input.Samples).Build(input);

    private Graph Build(DiscriminatorInput input)
    {
        Value natural = input.BandLimited(graph, Value.Natural), generated = input.BandLimited(graph, Generated);
        Pair BeginWith(string name, Func<string, Value, Images> images)
        {
            graph.BeginStage();
            return new Pair(images($"{name}.natural", natural), images($"{name}.generated", generated));
        }

        List<Value> scores = [];
        foreach ((int index, int period) in settings.Periods.Index())
        {
            string name = $"period{index + 1}";
            Pair images = BeginWith(name, (image, signal) => input.Folded(graph, image, signal, period));
            scores.Add(OfPeriod(name, images));
        }
        foreach ((int index, IReadOnlyList<int> sizes) in settings.Resolutions.Index())
        {
            string name = $"resolution{index + 1}";
            Pair images = BeginWith(name, (image, signal) => input.Spectrogram(graph, image, signal, sizes));
            scores.Add(OfResolution(name, images));
        }
        return graph.Build(scores[0], [.. scores.Skip(1)]);
    }

    private Value OfPeriod(string name, Pair images)
    {
        IReadOnlyList<int> channels = settings.PeriodChannels;
        Shape strided = new(Down: 5, Across: 1, Stride: 3);
        for (int layer = 0; layer < channels.Count - 1; layer++)
            images = Convolve($"{name}.layer{layer + 1}", images, strided, channels[layer]);

        // A column and a line are the same floats, and unstrided taps are cheaper along a line.
        static Images AsLine(Images column) => column with { Height = 1, Width = column.Height };
        images = new Pair(AsLine(images.Natural), AsLine(images.Generated));
        images = Convolve($"{name}.layer{channels.Count}", images, new Shape(Down: 1, Across: 5), channels[^1]);
        return Score(name, images, new Shape(Down: 1, Across: 3));
    }

    /// <summary>Time runs down the images, and frequency across.</summary>
    private Value OfResolution(string name, Pair images)
    {
        Shape first = new(Down: 9, Across: 3), strided = first with { Stride = 2 }, last = new(Down: 3, Across: 3);
        foreach ((int layer, Shape shape) in new[] { first, strided, strided, strided, last }.Index())
            images = Convolve($"{name}.layer{layer + 1}", images, shape, settings.ResolutionChannels);
        return Score(name, images, last);
    }

    private Value Score(string name, Pair images, Shape shape)
    {
        (Images natural, Images generated) = Convolve($"{name}.score", images, shape, outputs: 1, slope: 1);
        if (player == Player.Generator)
        {
            AddLoss(generated, 1, weight: 1, isSquared: true);
        }
        else
        {
            AddLoss(natural, 1, weight: 1, isSquared: true);
            AddLoss(generated, 0, weight: 1, isSquared: true);
        }
        return generated.Value;
    }

    /// <summary>A weight-normalised layer, and for the generator its feature matching.</summary>
    private Pair Convolve(string name, Pair input, Shape shape, int outputs, float slope = Leak)
    {
        int inputs = shape.Down * input.Natural.Value.Channels;
        float spread = 1 / MathF.Sqrt(shape.Across * inputs);
        var weights = new WeightNormLayer(
            $"{name}.weight",
            graph.Parameter($"{name}.direction", [shape.Across, inputs, outputs], spread),
            graph.Parameter($"{name}.gain", [outputs], centre: slope == 1 ? ScoreGain : HiddenGain));
        Parameter bias = graph.Parameter($"{name}.bias", [outputs]);
        graph.Add(weights);
        Images Apply(Images images, string side)
        {
            int height = Convolve2d.HeightAfter(images.Height, shape.Stride);
            var output = Images.Named($"{name}.{side}", images.Count, height, images.Width, outputs);
            graph.Add(new Convolution2dLayer(images, weights, bias, output) { Stride = shape.Stride, Slope = slope });
            return output;
        }

        var features = new Pair(Apply(input.Natural, "natural"), Apply(input.Generated, "generated"));
        if (player == Player.Generator)
            AddLoss(features.Generated, features.Natural.Value, settings.FeatureMatching, isSquared: false);
        return features;
    }

    private void AddLoss(Images images, OperandSource targets, double weight, bool isSquared)
    {
        weight *= player == Player.Generator ? settings.Weight : 1;
        var options = new MeanError { IsSquared = isSquared, Weight = (float)weight };
        graph.Add(new MeanErrorLayer(terms++, images.Value, targets, options));
    }

    private sealed record Pair(Images Natural, Images Generated);

    /// <summary>A layer's taps down and across, and its stride down.</summary>
    private sealed record Shape(int Down, int Across, int Stride = 1);
}
