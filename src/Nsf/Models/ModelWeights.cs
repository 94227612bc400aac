using Nsf.Engine;
using Nsf.Formats;

namespace Nsf.Models;

/// <summary>Converts between a model's named weights and a graph's flat buffer of parameters.</summary>
internal static class ModelWeights
{
    /// <summary>
    /// Packs named weights into a flat buffer, and throws unless they match the graph's parameters exactly.
    /// <paramref name="name"/> names the model in the message.
    /// </summary>
    public static float[] Flatten(IReadOnlyDictionary<string, NamedTensor> weights, Graph graph, string name)
    {
        foreach (Parameter parameter in graph.Parameters)
        {
            if (!weights.TryGetValue(parameter.Name, out NamedTensor? tensor))
                throw ModelFile.Damaged(name, $"it lacks the weight {parameter.Name}, which its recipe needs");
            if (!tensor.Shape.AsSpan().SequenceEqual(parameter.Shape))
            {
                throw ModelFile.Damaged(name, $"the weight {parameter.Name} is {NamedTensor.Describe(tensor.Shape)}, "
                    + $"where its recipe needs {NamedTensor.Describe(parameter.Shape)}");
            }
        }
        if (weights.Keys.Except(graph.Parameters.Select(parameter => parameter.Name)).FirstOrDefault() is { } spare)
            throw ModelFile.Damaged(name, $"its recipe has no use for the weight {spare}");

        float[] flat = new float[graph.ParameterLength];
        foreach (Parameter parameter in graph.Parameters)
            weights[parameter.Name].Values.CopyTo(flat, parameter.Offset);
        return flat;
    }

    public static Dictionary<string, NamedTensor> Name(float[] flat, Graph graph) => graph.Parameters.ToDictionary(
        parameter => parameter.Name,
        parameter => new NamedTensor(parameter.Shape, flat.AsSpan(parameter.Offset, parameter.Length).ToArray()));
}
