namespace Nsf.Engine;

/// <summary>
/// A value of a graph that is being built. Arithmetic on it adds layers, and broadcasts as <see cref="Operand"/> says.
/// </summary>
internal sealed record Formula(GraphBuilder Graph, Value Value)
{
    public static implicit operator Value(Formula formula) => formula.Value;

    public static implicit operator OperandSource(Formula formula) => formula.Value;

    public static implicit operator Slice(Formula formula) => formula.Value;

    public static Formula operator +(Formula a, OperandSource b) => a.Apply(Function.Add, a, b);

    public static Formula operator -(Formula a, OperandSource b) => a.Apply(Function.Subtract, a, b);

    public static Formula operator -(double a, Formula b) => b.Apply(Function.Subtract, a, b);

    public static Formula operator *(Formula a, OperandSource b) => a.Apply(Function.Multiply, a, b);

    public static Formula operator /(Formula a, OperandSource b) => a.Apply(Function.Divide, a, b);

    public static Formula operator /(double a, Formula b) => b.Apply(Function.Divide, a, b);

    public Formula Min(OperandSource other) => Apply(Function.Min, this, other);

    public Formula Max(OperandSource other) => Apply(Function.Max, this, other);

    public Formula Clamp(double lowest, double highest) => Max(lowest).Min(highest);

    public Formula Abs() => Max(this * -1);

    /// <inheritdoc cref="Function.Greater"/>
    public Formula Above(OperandSource threshold) => Apply(Function.Greater, this, threshold);

    /// <summary>This value where it is above 0, and elsewhere the other.</summary>
    public Formula Else(OperandSource other) => Apply(Function.Else, this, other);

    public Formula Exp() => Apply(Function.Exp, this, 0);

    public Formula Log() => Apply(Function.Log, this, 0);

    public Formula Tanh() => Apply(Function.Tanh, this, 0);

    /// <inheritdoc cref="ShiftLayer"/>
    public Formula Shift(int rows, bool holds) => Add(new ShiftLayer(Value, rows, holds, Next(Value.Channels)));

    /// <summary>Each row, read between its channels.</summary>
    public Formula At(OperandSource places) => Add(new InterpolateLayer(this, places, Next(places.Channels)));

    /// <summary>A constant table, read between its entries at these places.</summary>
    public Formula LookUp(Parameter table) => Add(new InterpolateLayer(table, this, Next(Value.Channels)));

    /// <summary>Each row times a constant matrix, [channels, outputs].</summary>
    public Formula Times(WeightSet matrix) => Add(new ConvolutionLayer(Value, matrix, Next(matrix.Outputs)));

    public Formula Channel(int index) => Add(new MixLayer([new Slice(Value, index, 1)], Sums: false, Next(1)));

    /// <inheritdoc cref="ReshapeLayer"/>
    public Formula Reshape(int channels) => this with { Value = Graph.Reshape(Graph.NextName(), Value, channels) };

    private Formula Apply(Function function, OperandSource a, OperandSource b) =>
        Add(new PointwiseLayer(function, a, b, Next(Math.Max(a.Channels, b.Channels))));

    private Formula Add(Layer layer) => this with { Value = Graph.Add(layer) };

    private Value Next(int channels) => new(Graph.NextName(), Value.Rate, channels);
}
