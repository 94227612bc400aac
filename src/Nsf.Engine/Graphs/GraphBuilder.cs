namespace Nsf.Engine;

/// <summary>Collects layers, and lays their parameters out in one flat buffer.</summary>
internal sealed class GraphBuilder(int hop)
{
    /// <summary>Each parameter starts on a cache line.</summary>
    private const int Alignment = 16;

    private readonly List<Layer> layers = [];
    private readonly List<Parameter> parameters = [], constants = [];
    private readonly List<int> stageStarts = [];
    private int parameterLength, constantLength;

    /// <summary>Goes on from a graph, for example to add its losses.</summary>
    public GraphBuilder(Graph start)
        : this(start.Hop)
    {
        (layers, parameters, constants) = ([.. start.Layers], [.. start.Parameters], [.. start.Constants]);
        (parameterLength, constantLength) = (start.ParameterLength, start.ConstantLength);
        stageStarts = [.. Enumerable.Range(0, layers.Count).Where(index => start.StageStarts.Contains(layers[index]))];
    }

    /// <returns>The layer's first output.</returns>
    public Value Add(Layer layer)
    {
        layers.Add(layer);
        return layer.Outputs[0];
    }

    /// <summary>Marks the next layer to be added as the first of a stage.</summary>
    public void BeginStage() => stageStarts.Add(layers.Count);

    public Parameter Parameter(string name, int[] shape, float spread = 0, float centre = 0)
    {
        int offset = Reserve(ref parameterLength, shape);
        parameters.Add(new Parameter(name, shape, offset) { Spread = spread, Centre = centre });
        return parameters[^1];
    }

    /// <summary>
    /// Declares weights whose initial values multiply the input's variance by the gain squared, with a bias of zero.
    /// </summary>
    public WeightSet Weights(string name, int taps, int inputs, int outputs, bool bias = true, float gain = 1) => new(
        Parameter($"{name}.weight", [taps, inputs, outputs], gain * MathF.Sqrt(3f / taps / inputs)),
        bias ? Parameter($"{name}.bias", [outputs]) : null);

    /// <summary>Constants, [taps, inputs, outputs], as the weights of a dense layer or a convolution.</summary>
    public WeightSet FixedWeights(string name, int inputs, float[] matrix, float[]? bias = null, int taps = 1) => new(
        Constant($"{name}.weight", [taps, inputs, matrix.Length / (taps * inputs)], matrix),
        bias is null ? null : Constant($"{name}.bias", [bias.Length], bias));

    /// <summary>A centred convolution, not yet added, with a new output of this name.</summary>
    public static ConvolutionLayer Convolution(string name, Value input, WeightSet weights) =>
        new(input, weights, new Value(name, input.Rate, weights.Outputs));

    /// <summary>A dense layer with a tanh, not yet added. Its new weights are named as its output is.</summary>
    public ConvolutionLayer Dense(string name, Value input, int outputs, bool bias = true, float gain = 1) =>
        Convolution(name, input, Weights(name, 1, input.Channels, outputs, bias, gain)) with
        {
            Activation = Activation.Tanh,
        };

    /// <summary>Adds a linear layer (a centred convolution) that uses existing weights.</summary>
    public Value Multiply(string name, Value input, WeightSet weights) => Add(Convolution(name, input, weights));

    /// <summary>Adds a layer that concatenates slices of other values along the channels.</summary>
    public Value Concatenate(string name, params Slice[] slices)
    {
        var output = new Value(name, slices[0].Value.Rate, slices.Sum(slice => slice.Channels));
        return Add(new MixLayer(slices, Sums: false, output));
    }

    public Value Sum(string name, params Slice[] slices) =>
        Add(new MixLayer(slices, Sums: true, new Value(name, slices[0].Value.Rate, slices[0].Channels)));

    /// <summary>Adds a layer that reshapes a value to another number of channels.</summary>
    public Value Reshape(string name, Value input, int channels)
    {
        Rate rate = RateOf(input.RowsIn(1, hop) * input.Channels / channels);
        return Add(new ReshapeLayer(input, new Value(name, rate, channels)));
    }

    public Formula Formula(Value value) => new(this, value);

    public Value Fill(string name, Rate rate, int channels, float number = 0) =>
        Add(new FillLayer(number, new Value(name, rate, channels)));

    /// <summary>A name for the next layer's output, if it has no better one.</summary>
    public string NextName() => $"formula{layers.Count}";

    /// <summary>The rate of a value that has this many rows to a frame.</summary>
    public Rate RateOf(int rows) => rows == hop ? Rate.Sample : Rate.PerFrame(rows);

    public Graph Build(Value output, params Value[] otherOutputs) => new Graph
    {
        Hop = hop,
        Layers = layers,
        Output = output,
        OtherOutputs = otherOutputs,
        Parameters = parameters,
        ParameterLength = parameterLength,
        Constants = constants,
        ConstantLength = constantLength,
        StageStarts = stageStarts.Select(index => layers[index]).ToHashSet<Layer>(ReferenceEqualityComparer.Instance),
    }.Pruned(output, []);

    /// <summary>One row of values that are neither trained nor stored.</summary>
    public Parameter Constant(string name, float[] values) => Constant(name, [values.Length], values);

    /// <summary>A constant row, from a function of each channel's index.</summary>
    public Parameter Constant(string name, int channels, Func<int, double> valueOf) =>
        Constant(name, [.. Enumerable.Range(0, channels).Select(channel => (float)valueOf(channel))]);

    private Parameter Constant(string name, int[] shape, float[] values)
    {
        constants.Add(new Parameter(name, shape, Reserve(ref constantLength, shape)) { Fixed = values });
        return constants[^1];
    }

    private static int Reserve(ref int length, int[] shape)
    {
        long size = 1;
        foreach (int dimension in shape)
            size *= dimension;
        if (size < 0 || length + size > Array.MaxLength - Alignment)
            throw new InvalidDataException("The network has over 2 billion parameters. Use fewer channels or layers.");
        int offset = length;
        length += ((int)size + Alignment - 1) & -Alignment;
        return offset;
    }
}
