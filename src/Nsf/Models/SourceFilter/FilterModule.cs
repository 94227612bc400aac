using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>Section 2.1.3: stages of dilated convolution, each of which transforms the signal before it.</summary>
internal sealed class FilterModule(GraphBuilder graph, FilterSettings settings, Value condition)
{
    /// <summary>Added to the variance in normalisation. The value is the authors'.</summary>
    private const float NormalizeEpsilon = 0.001f;

    /// <summary>Scales a head's last initial weights, so that a new stage is nearly the identity.</summary>
    private const float HeadGain = 0.01f;

    /// <summary>
    /// The initial scale for a head that outputs the signal itself, which should start at the level of speech.
    /// </summary>
    private const float SignalGain = 0.1f;

    private bool HasBiases => settings.Block == Block.Gated || settings.Biases;

    public Value Build(Value excitation)
    {
        Value signal = excitation;
        for (int stage = 0; stage < settings.Stages; stage++)
            signal = Stage($"stage{stage}", signal, settings.Layers, stage);
        return signal;
    }

    /// <summary>Adds the stage that filters a noise branch's noise. Its output has the stage's name.</summary>
    public Value FilterNoise(string name, Value noise, int layers, NoiseStage form)
    {
        if (form == NoiseStage.Filter)
            return Stage(name, noise, layers, index: 0);

        Value expanded = Expand(name, noise);
        Value summary = form == NoiseStage.Linear
            ? Blocks(name, expanded, layers, ScaleOf(0))
            : SimpleBlocks(name, expanded, layers, isResidual: false);
        Value hidden = graph.Add(graph.Dense($"{name}.head0", summary, settings.HeadChannels, HasBiases));
        WeightSet last = graph.Weights($"{name}.head1", 1, hidden.Channels, 1, HasBiases, SignalGain);
        return graph.Multiply(name, hidden, last);
    }

    /// <summary>
    /// Adds a WaveNet's gated blocks, as many as in all the stages, as one chain. Returns their sum of skips.
    /// </summary>
    public Value Stack(string name, Value signal)
    {
        Value hidden = graph.Add(graph.Dense($"{name}.expand", signal, settings.Channels));
        var skipSum = new Value($"{name}.skip_sum", Rate.Sample, settings.SkipChannels);
        for (int k = 0; k < settings.Stages * settings.Layers; k++)
        {
            if (k % settings.Layers == 0)
                graph.BeginStage();
            hidden = Gated(name, k, hidden, skipSum, ScaleOf(k / settings.Layers));
        }
        return skipSum;
    }

    /// <summary>Adds one stage. Its output has the stage's name.</summary>
    private Value Stage(string name, Value signal, int layers, int index)
    {
        Value summary = Blocks(name, Expand(name, signal), layers, ScaleOf(index));
        Value hidden = Head($"{name}.head0", summary, settings.HeadChannels, gain: 1);
        return Transform(name, signal, hidden);
    }

    /// <summary>Begins a stage with the dense layer that widens its signal to the blocks' channels.</summary>
    private Value Expand(string stage, Value signal)
    {
        graph.BeginStage();
        return graph.Add(graph.Dense($"{stage}.expand", signal, settings.Channels, HasBiases));
    }

    private Value Blocks(string stage, Value input, int layers, float scale) => settings.Block == Block.Gated
        ? GatedBlocks(stage, input, layers, scale)
        : graph.Sum(
            $"{stage}.scaled",
            new Slice(SimpleBlocks(stage, input, layers, isResidual: true), 0, settings.Channels, scale));

    /// <summary>A stage's output, which has its name.</summary>
    private Value Transform(string name, Value signal, Value hidden) => settings.Transform switch
    {
        StageTransform.Affine => graph.Add(
            new TransformLayer(signal, Head($"{name}.head1", hidden, 2, HeadGain), new Value(name, Rate.Sample, 1))),
        StageTransform.Shift => graph.Sum(name, signal, Head($"{name}.head1", hidden, 1, HeadGain)),
        StageTransform.Replace => graph.Sum(name, Head($"{name}.head1", hidden, 1, SignalGain)),
        _ => graph.Sum(name, Head($"{name}.head2", Head($"{name}.head1", hidden, 2, gain: 1), 1, SignalGain)),
    };

    private Value GatedBlocks(string stage, Value hidden, int layers, float scale)
    {
        var skipSum = new Value($"{stage}.skip_sum", Rate.Sample, settings.SkipChannels);
        for (int k = 0; k < layers; k++)
            hidden = Gated(stage, k, hidden, skipSum, scale);
        return skipSum;
    }

    private Value Gated(string stage, int k, Value input, Value skipSum, float scale)
    {
        (int channels, int gates) = (settings.Channels, settings.GateChannels);
        string name = $"{stage}.layer{k}";
        Value projected = graph.Add(graph.Dense($"{name}.condition", condition, 2 * gates, bias: false));
        var weights = new GatedWeightSets(
            graph.Weights($"{name}.dilated", settings.Taps, channels, 2 * gates),
            graph.Weights($"{name}.residual", 1, gates, channels),
            graph.Weights($"{name}.skip", 1, channels, settings.SkipChannels));
        var output = new Value(name, Rate.Sample, channels);
        return graph.Add(new GatedBlock(input, projected, weights, Dilation(k), output, skipSum)
        {
            SkipScale = scale,
            StartsSum = k == 0,
        });
    }

    private Value SimpleBlocks(string stage, Value hidden, int layers, bool isResidual)
    {
        int channels = settings.Channels;
        for (int k = 0; k < layers; k++)
        {
            string name = $"{stage}.layer{k}";
            WeightSet weights = graph.Weights($"{name}.dilated", settings.Taps, channels, channels, HasBiases, 0.5f);
            var output = new Value(name, Rate.Sample, channels);
            hidden = graph.Add(new ConvolutionLayer(hidden, weights, output, Dilation(k))
            {
                Activation = Activation.Tanh,
                Residual = isResidual ? hidden : null,
                Condition = condition,
            });
        }
        return hidden;
    }

    private Value Head(string name, Value input, int outputs, float gain)
    {
        if (!settings.Normalize)
            return graph.Add(graph.Dense(name, input, outputs, HasBiases, gain));

        WeightSet weights = graph.Weights(name, 1, input.Channels, outputs, bias: false);
        Value linear = graph.Multiply($"{name}.linear", input, weights);
        Value moments = graph.Add(
            new MomentsLayer(linear, NormalizeEpsilon, new Value($"{name}.moments", Rate.Utterance, 2 * outputs)));
        Parameter gains = graph.Parameter($"{name}.gain", [outputs], centre: gain);
        Parameter shifts = graph.Parameter($"{name}.shift", [outputs]);
        return graph.Add(new NormalizeLayer(linear, moments, gains, shifts, new Value(name, Rate.Sample, outputs)));
    }

    private float ScaleOf(int stage) => (float)settings.Scale[Math.Min(stage, settings.Scale.Count - 1)];

    private int Dilation(int layer) => 1 << (layer % settings.DilationCycle);
}
