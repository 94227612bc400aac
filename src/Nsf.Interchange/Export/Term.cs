using DataType = Onnx.TensorProto.Types.DataType;

namespace Nsf.Interchange;

/// <summary>A tensor in an ONNX graph. Arithmetic on it adds nodes, and broadcasts as NumPy does.</summary>
internal readonly record struct Term(OnnxGraph Graph, string Name, DataType Type)
{
    /// <summary>As the end of a slice, this stands for the end of the axis.</summary>
    public const long End = long.MaxValue;

    public static Term operator +(Term a, Term b) => a.Apply("Add", b);

    public static Term operator -(Term a, Term b) => a.Apply("Sub", b);

    public static Term operator *(Term a, Term b) => a.Apply("Mul", b);

    public static Term operator /(Term a, Term b) => a.Apply("Div", b);

    public static Term operator +(Term a, double b) => a + a.Like(b);

    public static Term operator -(Term a, double b) => a - a.Like(b);

    public static Term operator *(Term a, double b) => b == 1 ? a : a * a.Like(b);

    public static Term operator /(double a, Term b) => b.Like(a) / b;

    public static Term Concat(int axis, params Term[] parts) =>
        parts is [Term only] ? only : parts[0].Graph.Add("Concat", parts, ("axis", axis));

    /// <summary>A scalar constant of this tensor's element type.</summary>
    public Term Like(double value) => Graph.Scalar(value, Type);

    public Term Apply(string operation, params Term[] others) => Graph.Add(operation, [this, .. others]);

    public Term Tanh() => Apply("Tanh");

    /// <summary>
    /// The sine and cosine of any angle. It is first brought within pi of zero, since DirectML promises nothing beyond
    /// 100 pi. Within that it promises only an absolute error of 8e-4: to divide by a sine, use <see cref="SinPi"/>.
    /// </summary>
    public (Term Sin, Term Cos) SinCos()
    {
        Term angle = this - (this * (1 / Math.Tau)).Nearest() * Math.Tau;
        return (angle.Apply("Sin"), angle.Apply("Cos"));
    }

    /// <summary>sin(pi x) by its Taylor series about the nearest zero, so a small sine has a small error.</summary>
    public Term SinPi()
    {
        // At pi / 2, the first term that is left out is under 1e-9.
        const int HighestPower = 13;
        Term whole = Nearest(), angle = (this - whole) * Math.PI, square = angle * angle, series = Like(1);
        for (int power = HighestPower; power > 1; power -= 2)
            series = square * series * (-1.0 / (power * (power - 1))) + 1;
        Term sign = (whole * 0.5).Fraction() * -4 + 1;
        return angle * series * sign;
    }

    public Term AtLeast(double lowest) => Apply("Max", Like(lowest));

    public Term Clip(double lowest, double highest) => Apply("Clip", Like(lowest), Like(highest));

    /// <summary>
    /// With this tensor as the condition, takes <paramref name="then"/> where it is true and
    /// <paramref name="otherwise"/> elsewhere.
    /// </summary>
    public Term Where(Term then, Term otherwise) => Apply("Where", then, otherwise) with { Type = then.Type };

    public Term LeakyRelu(float slope) => Graph.Add("LeakyRelu", [this], ("alpha", slope));

    public Term Above(double threshold) => Apply("Greater", Like(threshold)) with { Type = DataType.Bool };

    /// <summary>The fractional part, <c>x - floor(x)</c>, which takes the whole cycles off a phase.</summary>
    public Term Fraction() => this - Apply("Floor");

    public Term To(DataType type) =>
        type == Type ? this : Graph.Add("Cast", [this], ("to", (int)type)) with { Type = type };

    public Term ToFloat() => To(DataType.Float);

    public Term ToDouble() => To(DataType.Double);

    /// <summary>
    /// In the shape, -1 stands for the size that is left over, and 0 keeps this tensor's size on that axis.
    /// </summary>
    public Term Reshape(params long[] shape) => Apply("Reshape", Graph.Longs(shape));

    /// <summary>Puts the axes in this order. With none given, it swaps those of a matrix.</summary>
    public Term Transpose(params long[] axes) => Graph.Add("Transpose", [this], ("perm", axes is [] ? [1, 0] : axes));

    /// <summary>Slices one axis. Negative indices count from its end.</summary>
    public Term Slice(int axis, long start, long end) =>
        Apply("Slice", Graph.Longs(start), Graph.Longs(end), Graph.Longs(axis));

    public (Term First, Term Second) Halves(int axis)
    {
        Term[] halves = Graph.Add("Split", [this], outputs: 2, ("axis", axis));
        return (halves[0], halves[1]);
    }

    /// <summary>Adds zeros, or with <paramref name="holds"/> copies of the ends, on each side of each axis.</summary>
    public Term Pad(long[] before, long[] after, bool holds = false) => before.Concat(after).All(count => count == 0)
        ? this
        : Graph.Add("Pad", [this, Graph.Longs([.. before, .. after])], ("mode", holds ? "edge" : "constant"));

    /// <summary>
    /// Replaces each row of [rows, channels] by the next. The last row becomes zero, or with <paramref name="holds"/>
    /// stays as it is.
    /// </summary>
    public Term NextRows(bool holds) => Pad([0, 0], [1, 0], holds).Slice(axis: 0, 1, End);

    public Term RunningSum(int axis) => Apply("CumSum", Graph.Scalar(axis, DataType.Int64));

    /// <summary>Reduces over an axis, which is kept with the size 1.</summary>
    public Term Sum(int axis) => Apply("ReduceSum", Graph.Longs(axis));

    /// <inheritdoc cref="Sum"/>
    public Term Mean(int axis) => Graph.Add("ReduceMean", [this], ("axes", new long[] { axis }));

    /// <summary>The size of the first axis, as a vector of one.</summary>
    public Term Length() => Graph.Add("Shape", [this], ("end", 1)) with { Type = DataType.Int64 };

    private Term Nearest() => (this + 0.5).Apply("Floor");
}
