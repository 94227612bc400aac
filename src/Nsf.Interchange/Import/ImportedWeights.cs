using Nsf.Engine;
using Nsf.Formats;

namespace Nsf.Interchange;

/// <summary>Collects weights under the names, and in the layouts, of our graph's parameters.</summary>
internal sealed class ImportedWeights
{
    public Dictionary<string, NamedTensor> Tensors { get; } = [];

    public void Vector(string name, ReadOnlySpan<float> values) => Tensors[name] = NamedTensor.Vector(values.ToArray());

    /// <summary>Fills [taps, inputs, outputs] from a function of those three indices.</summary>
    public void Matrix(string name, int taps, int inputs, int outputs, Func<int, int, int, float> weight)
    {
        float[] values = new float[taps * inputs * outputs];
        for (int n = 0; n < values.Length; n++)
            values[n] = weight(n / outputs / inputs, n / outputs % inputs, n % outputs);
        Tensors[name] = new NamedTensor([taps, inputs, outputs], values);
    }

    /// <summary>A dense layer's matrix, from the first rows of one that is [any, inputs].</summary>
    public void Dense(string name, int inputs, int outputs, float[] rows) =>
        Matrix($"{name}.weight", 1, inputs, outputs, (_, i, o) => rows[o * inputs + i]);

    /// <summary>Changes to an imported recipe must leave the graph with just these parameters.</summary>
    public void CheckAgainst(Graph graph)
    {
        Parameter? misfit = graph.Parameters.FirstOrDefault(
            p => !Tensors.TryGetValue(p.Name, out NamedTensor? tensor) || !tensor.Shape.SequenceEqual(p.Shape));
        if ((misfit?.Name ?? Tensors.Keys.Except(graph.Parameters.Select(p => p.Name)).FirstOrDefault()) is { } name)
            throw new InvalidDataException($"its weights do not fit the recipe at {name}. Change no size with --set.");
    }
}
