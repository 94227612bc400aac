using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The outputs of the condition module.</summary>
/// <param name="Hidden">The last convolution's output, at frame rate.</param>
/// <param name="Context">What the filter's layers receive: at frame rate, unless it is smoothed.</param>
internal sealed record Condition(Value Hidden, Value Context);

/// <summary>Section 2.1.1: a Bi-LSTM, convolutions and upsampling.</summary>
internal sealed class ConditionModule(GraphBuilder graph, PaperSettings network)
{
    private readonly ConditionSettings settings = network.Condition;

    public Condition Build(NetworkInputs inputs, int hop)
    {
        Value hidden = settings.LstmUnits > 0 ? BiLstm(inputs.Normalized) : inputs.Normalized;
        for (int i = 0; i < settings.Convolutions.Count; i++)
        {
            string name = $"condition.convolution{i}";
            WeightSet weights = graph.Weights(name, settings.Taps, hidden.Channels, settings.Convolutions[i]);
            hidden = graph.Add(GraphBuilder.Convolution(name, hidden, weights) with { Activation = Activation.Tanh });
        }

        // A sinc merge keeps the last channel for its cut-off.
        var features = new Slice(hidden, 0, hidden.Channels - (network.NoiseBranch.Merge == Merge.Sinc ? 1 : 0));
        var f0 = new Slice(inputs.Normalized, inputs.Normalized.Channels - 1, 1);
        Value context = graph.Concatenate("condition", settings.AppendF0 ? [features, f0] : [features]);

        // Simple blocks add the condition with no projection of their own, so it must have their width.
        if (network.Filter.Block == Block.Simple && context.Channels != network.Filter.Channels)
            context = graph.Add(graph.Dense("condition.projection", context, network.Filter.Channels));
        return new Condition(hidden, settings.Upsampling == Upsampling.Repeat ? context : Upsample(context, hop));
    }

    /// <summary>Brings a value from the frame rate to the sample rate, as <c>condition.upsampling</c> says.</summary>
    public Value Upsample(Value frames, int hop)
    {
        Value held = Repeat(frames);
        return settings.Upsampling == Upsampling.Repeat
            ? held
            : Smooth($"{frames.Name}.smooth", Smooth($"{frames.Name}.averaged", held, hop), hop);
    }

    public Value Repeat(Value frames) =>
        graph.Add(new UpsampleLayer(frames, new Value($"{frames.Name}.held", Rate.Sample, frames.Channels)));

    public Value Smooth(string name, Value samples, int width) =>
        graph.Add(new SmoothLayer(samples, width, settings.Edges, new Value(name, Rate.Sample, samples.Channels))
        {
            IsCausal = settings.Upsampling == Upsampling.Causal,
        });

    private Value BiLstm(Value input)
    {
        Value backward = Lstm("condition.lstm.backward", input, reverse: true);
        return graph.Concatenate("condition.lstm", Lstm("condition.lstm.forward", input, reverse: false), backward);
    }

    private Value Lstm(string name, Value input, bool reverse)
    {
        int units = settings.LstmUnits;
        WeightSet projection = graph.Weights(name, 1, input.Channels, 4 * units);
        Parameter recurrent = graph.Parameter($"{name}.recurrent", [1, units, 4 * units], 1 / MathF.Sqrt(units));
        return graph.Add(new LstmLayer(input, projection, recurrent, new Value(name, Rate.Frame, units))
        {
            Peepholes = settings.Peepholes ? graph.Parameter($"{name}.peepholes", [3, units]) : null,
            Reverse = reverse,
        });
    }
}
