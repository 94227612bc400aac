using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The weights that a network of gated stages starts training from.</summary>
/// <remarks>
/// A graph's own initial weights suit inputs of about 1, but the excitation's amplitude is 0.1. It would hardly bend a
/// tanh, the condition would drown it, and training moves weights too slowly to mend that. The factors here were chosen
/// by the validation loss of short runs.
/// </remarks>
internal static class GatedStart
{
    private const string Merge = "source.merge.weight";

    public static float[] Weights(Graph graph, FilterSettings filter, ulong seed)
    {
        Parameter[] scaled = [.. graph.Parameters.Select(p => p with { Spread = SpreadOf(p, filter) })];
        float[] weights = (graph with { Parameters = scaled }).InitialParameters(seed);

        // The merge starts by passing the fundamental alone. Overtones have random phases, so a mixture has another
        // shape in each segment, and the filter cannot learn to bend it into a glottal pulse.
        if (graph.Parameters.FirstOrDefault(parameter => parameter.Name == Merge) is { } merge)
        {
            weights.AsSpan(merge.Offset, merge.Length).Clear();
            weights[merge.Offset] = 1;
        }
        return weights;
    }

    private static float SpreadOf(Parameter parameter, FilterSettings filter) => parameter.Name.Split('.') switch
    {
        // Small weights keep the LSTM's gates from bending the features at random. The next layer makes up the level.
        ["condition", "lstm", _, "weight"] => 0.3f * parameter.Spread,
        ["condition", _, "weight"] => 1.5f * parameter.Spread,

        // The signal is made large, and the biases make each channel bend it at a level of its own.
        [_, "expand", "weight"] => 6 * parameter.Spread,
        [_, "expand", "bias"] => 1,

        [_, _, "condition", "weight"] => 0.3f * parameter.Spread,
        [_, _, "dilated", "weight"] => 0.7f * parameter.Spread,
        [_, _, "residual", "weight"] => 1.5f * parameter.Spread,

        // The graph starts a stage that adds to its input so near to the identity that little gradient passes its head.
        [var stage, "head1", "weight"] when stage.StartsWith("stage", StringComparison.Ordinal)
            && filter is { Transform: StageTransform.Affine or StageTransform.Shift, Normalize: false } =>
            30 * parameter.Spread,
        _ => parameter.Spread,
    };
}
