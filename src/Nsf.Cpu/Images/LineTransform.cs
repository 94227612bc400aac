namespace Nsf.Cpu;

/// <summary>
/// The Cook-Toom algorithm along the lines of an image. It gives a tile of four outputs in 6 products where three taps
/// would take 12, and in 8 where five would take 20: one product for each point at which it evaluates polynomials.
/// <code>
/// outputs = ToOutputs (FromTaps taps * FromInputs inputs)
/// </code>
/// The taps' gradient comes from as few products, by the transposes. One tap needs no transform: its tile is one
/// output.
/// </summary>
internal sealed class LineTransform
{
    /// <summary>
    /// The last point in use is infinity, and those before it are from this list. The first is 1, where a polynomial is
    /// the sum of its coefficients.
    /// </summary>
    private static readonly double[] Finite = [1, -1, 0, 2, -0.5, 0.5, -2];

    private static readonly LineTransform[] ByTaps = [new(1, 1), new(3, 4), new(5, 4)];

    private LineTransform(int taps, int outputs)
    {
        (Outputs, Points) = (outputs, outputs + taps - 1);
        double[] finite = Finite[..(Points - 1)];
        IEnumerable<double> Others(int point) => finite.Where((_, other) => other != point);
        double Power(int point, int degree, int terms) =>
            point < finite.Length ? Math.Pow(finite[point], degree) : degree == terms - 1 ? 1 : 0;
        double Norm(int point) =>
            point < finite.Length ? Others(point).Aggregate(1.0, (norm, other) => norm * (finite[point] - other)) : 1;

        FromInputs = new(Points, Points, (point, input) => WithRoots(Others(point)).ElementAtOrDefault(input));
        FromTaps = new(Points, taps, (point, tap) => Power(point, tap, taps) / Norm(point));
        FromOutputs = new(Points, outputs, (point, output) => Power(point, output, outputs));
        (ToTaps, ToOutputs) = (FromTaps.Transposed(), FromOutputs.Transposed());
    }

    /// <summary>The pixels in a tile.</summary>
    public int Outputs { get; }

    /// <summary>The products for a tile, and also the inputs that it reads.</summary>
    public int Points { get; }

    public RowMixer FromInputs { get; }

    public RowMixer FromTaps { get; }

    public RowMixer FromOutputs { get; }

    public RowMixer ToTaps { get; }

    public RowMixer ToOutputs { get; }

    public static LineTransform For(int taps) => ByTaps[taps / 2];

    /// <summary>The coefficients of the monic polynomial with these roots, from the constant up.</summary>
    private static double[] WithRoots(IEnumerable<double> roots) => roots.Aggregate<double, double[]>(
        [1], (lower, root) => [.. lower.Prepend(0).Zip(lower.Append(0), (raised, own) => raised - root * own)]);
}
