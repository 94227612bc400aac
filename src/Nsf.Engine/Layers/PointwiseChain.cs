namespace Nsf.Engine;

/// <summary>
/// A <see cref="Pointwise"/> of several steps. In generation it stands for a run of layers that work float by float, so
/// that the values between them are never stored.
/// </summary>
internal sealed record PointwiseChain(OperandSource Start, PointwiseChain.Step[] Steps, Value Output) : Layer
{
    public override Value[] Inputs => OperandSource.ValuesOf([Start, .. Steps.Select(step => step.Operand)]);

    public override Value[] Outputs => [Output];

    /// <summary>
    /// Rewrites a graph for generation: a value that only the next step reads joins that step's chain.
    /// </summary>
    public static Graph Fuse(Graph graph)
    {
        Dictionary<Value, int> readings = graph.CountReadings();
        Dictionary<Value, Layer> writers = [];
        List<Layer> layers = [];
        foreach (Layer layer in graph.Layers)
        {
            // No work moves past the end of a section, where its inputs would have to be held whole.
            if (layer.Order is Order.Backwards or Order.Whole)
                writers.Clear();
            layers.Add(ChainOf(layer, writers) ?? layer);
            if (readings.GetValueOrDefault(layer.Outputs[0]) == 1)
                writers[layer.Outputs[0]] = layers[^1];
        }
        return (graph with { Layers = layers }).Pruned(graph.Output, []);
    }

    public override void Forward(Pass pass)
    {
        var op = new Pointwise(Start.In(pass), pass[Output]);
        foreach (Step step in Steps)
            op.Add(new PointwiseStep(step.Function, step.Operand.In(pass), step.IsSwapped));
        if (Steps is [])
            op.Add(new PointwiseStep(Function.Multiply, new Operand(null)));
        pass.Backend.Run(op);
    }

    /// <param name="layer">The layer.</param>
    /// <param name="writers">The earlier layers whose output is read only once.</param>
    private static PointwiseChain? ChainOf(Layer layer, Dictionary<Value, Layer> writers)
    {
        Value output = layer.Outputs[0];
        PointwiseChain Read(OperandSource source) =>
            source.Value is { } value && source.Channels == value.Channels && value.Channels == output.Channels
            && writers.GetValueOrDefault(value) is PointwiseChain { Steps.Length: < Pointwise.MostSteps - 2 } chain
                ? (chain with { Output = output }).Times(source.Number)
                : new PointwiseChain(source, [], output);

        // Only one side can bring steps of its own.
        PointwiseChain Apply(Function function, PointwiseChain a, OperandSource b) => (a.Steps, Read(b)) switch
        {
            (_, { Steps: [], Start: { Value: null, Row: null } number }) when function == Function.Multiply =>
                a.Times(number.Number),
            (_, { Steps: [] } plain) => a.Then(new(function, plain.Start)),
            ([], var longer) => longer.Then(new(function, a.Start, IsSwapped: true)),
            _ => a.Then(new(function, b)),
        };

        OperandSource Coefficient(Value both, int channel) =>
            writers.GetValueOrDefault(both) is MixLayer { Sums: false, Slices: [_, _] parts }
                ? parts[channel]
                : new Slice(both, channel, 1);

        return layer switch
        {
            PointwiseLayer one => Apply(one.Function, Read(one.A), one.B),
            MixLayer { Slices: [Slice only] } => Read(only),
            MixLayer { Sums: true, Slices: [Slice a, Slice b] } => Apply(Function.Add, Read(a), b),
            TransformLayer { Coefficients: var both, Signal: var signal } => Apply(
                Function.Multiply, new(Coefficient(both, 1), [new(Function.Exp, 0)], output), signal)
                .Then(new(Function.Add, Coefficient(both, 0))),
            _ => null,
        };
    }

    private PointwiseChain Then(Step step) => this with { Steps = [.. Steps, step] };

    private PointwiseChain Times(float number) => number == 1 ? this
        : Steps is [] && Start.Number == 1 ? this with { Start = Start with { Number = number } }
        : Then(new(Function.Multiply, number));

    /// <inheritdoc cref="PointwiseStep"/>
    public sealed record Step(Function Function, OperandSource Operand, bool IsSwapped = false);
}
