namespace Nsf.Engine;

/// <summary>Layers in the order that they run, with the parameters that they name.</summary>
internal sealed record Graph
{
    /// <summary>Samples in a frame.</summary>
    public required int Hop { get; init; }

    public required IReadOnlyList<Layer> Layers { get; init; }

    public required Value Output { get; init; }

    /// <summary>Any further values that a training pass leaves for its caller to read.</summary>
    public IReadOnlyList<Value> OtherOutputs { get; init; } = [];

    public required IReadOnlyList<Parameter> Parameters { get; init; }

    /// <summary>The floats in the flat buffer of parameters, with the padding between them.</summary>
    public required int ParameterLength { get; init; }

    public required IReadOnlyList<Parameter> Constants { get; init; }

    public required int ConstantLength { get; init; }

    /// <summary>The first layer of each stage. Memory-save training holds one stage's activations at a time.</summary>
    public required IReadOnlySet<Layer> StageStarts { get; init; }

    /// <summary>The values that no layer writes.</summary>
    public IEnumerable<Value> Inputs => Layers.SelectMany(l => l.Inputs).Except(Layers.SelectMany(l => l.Outputs));

    public double MultiplyAddsPerSample => Layers.Sum(l => (double)l.MultiplyAdds * l.Outputs[0].RowsIn(1, Hop)) / Hop;

    /// <summary>How many times the layers read each value that they read at all.</summary>
    public Dictionary<Value, int> CountReadings() => new(Layers.SelectMany(l => l.Inputs).CountBy(value => value));

    public float[] InitialParameters(ulong seed)
    {
        // Initialisation takes the last Philox stream, which no noise layer uses.
        const uint Stream = uint.MaxValue;
        var values = new float[ParameterLength];
        foreach (Parameter parameter in Parameters)
        {
            for (int i = parameter.Offset, end = i + parameter.Length; i < end; i++)
            {
                float unit = Philox.ToUnit(Philox.Block(seed, (ulong)i, 0, Stream).Item1);
                values[i] = parameter.Centre + parameter.Spread * (2 * unit - 1);
            }
        }
        return values;
    }

    /// <summary>
    /// A copy of the graph in which the named values are inputs, without the layers that served only to compute them.
    /// </summary>
    public Graph WithInputs(IEnumerable<string> names) => Pruned(Output, [.. names.Select(Find)]);

    /// <summary>The part of this graph that computes one value.</summary>
    public Graph WithOutput(string name) => Pruned(Find(name), []);

    /// <summary>A copy of the graph in which the constant of this name, if it has one, has other values.</summary>
    public Graph WithConstant(string name, float[] values) =>
        this with { Constants = [.. Constants.Select(one => one.Name == name ? one with { Fixed = values } : one)] };

    public Value Find(string name) =>
        Layers.SelectMany(l => l.Inputs.Concat(l.Outputs)).FirstOrDefault(value => value.Name == name)
        ?? throw new ArgumentException($"The graph has no value named {name}.", nameof(name));

    /// <summary>The layers that the outputs need, or a loss, if some values are given.</summary>
    public Graph Pruned(Value output, HashSet<Value> given)
    {
        HashSet<Value> needed = [output, .. OtherOutputs];
        List<Layer> layers = [];
        foreach (Layer layer in Layers.Reverse())
        {
            if (layer is LossLayer || layer.Outputs.Any(value => needed.Contains(value) && !given.Contains(value)))
            {
                layers.Add(layer);
                needed.UnionWith(layer.Inputs);
            }
        }
        layers.Reverse();
        return this with { Layers = layers, Output = output };
    }
}
