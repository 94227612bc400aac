using System.Globalization;
using System.Text;

namespace Nsf.Evaluation;

/// <summary>The values that one side of a plot spans.</summary>
internal sealed record Axis(string Label, double From, double To)
{
    /// <summary>The values to mark and their names, where round numbers would not do.</summary>
    public IReadOnlyList<(double Value, string Name)>? Marks { get; init; }

    /// <summary>A value's position along the axis: 0 at the start and 1 at the end.</summary>
    public double Position(double value) => To > From ? (value - From) / (To - From) : 0.5;

    /// <summary>Up to about <paramref name="most"/> tick values: multiples of 1, 2 or 5 times a power of ten.</summary>
    public IEnumerable<double> Ticks(int most)
    {
        if (To <= From)
            return [From];
        double least = (To - From) / most, decade = double.Exp10(Math.Floor(Math.Log10(least)));
        double step = decade * (least / decade) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
        return Enumerable.Range(0, most + 1)
            .Select(i => (Math.Ceiling(From / step) + i) * step)
            .Where(tick => tick <= To);
    }
}

/// <summary>An SVG plot with axes, of lines or of a picture.</summary>
internal sealed record Plot(Axis X, Axis Y, int Height)
{
    // The plotting area and its margins, in SVG units.
    private const int Left = 44, Right = 24, Top = 22, Bottom = 22;

    public int Width { get; init; } = 500;

    /// <summary>What to draw behind lines: bars that are one unit of Y high.</summary>
    public IReadOnlyList<(double From, double To, double Y)> Bars { get; init; } = [];

    /// <summary>Draws lines over a grid. A point whose value is NaN leaves a gap.</summary>
    public void WriteLines(Html html, IEnumerable<(string Colour, IEnumerable<(double X, double Y)> Points)> lines)
    {
        Open(html);
        foreach ((double tick, _) in YMarks)
            html.Add($"""<path d="M0 {Row(tick):F1}h{Width}" stroke="#e6eaef"/>""");
        foreach ((double from, double to, double y) in Bars)
        {
            (double left, double right, double top) = (Column(from), Column(to), Row(y + 0.5));
            html.Add($"""<path d="M{left:F1} {top:F1}H{right:F1}V{Row(y - 0.5):F1}H{left:F1}z" fill="#cfe3f7"/>""");
        }
        html.Add($"""<g fill="none" stroke-width="1.6" stroke-linecap="round" stroke-linejoin="round">""");
        foreach ((string colour, IEnumerable<(double X, double Y)> points) in lines)
            html.Add($"""<path stroke="{colour}" d="{Trace(points)}"/>""");
        html.Add($"</g></svg></svg>");
    }

    public void WritePicture(Html html, byte[] png)
    {
        Open(html);
        string source = Html.DataUri("image/png", png);
        html.Add($"""<image width="{Width}" height="{Height}" preserveAspectRatio="none" href="{source}"/>""");
        html.Add($"</svg></svg>");
    }

    private IEnumerable<(double Value, string Name)> YMarks =>
        Y.Marks ?? Y.Ticks(Height / 30).Select(tick => (tick, tick.ToString("G5", CultureInfo.InvariantCulture)));

    /// <summary>Writes the axes, and opens an inner SVG that clips to the plotting area.</summary>
    private void Open(Html html)
    {
        int width = Left + Width + Right, height = Top + Height + Bottom;
        html.Add($"""
            <svg class="plot" role="img" aria-label="{Y.Label}" viewBox="{-Left} {-Top} {width} {height}">
            <text y="-7">{Y.Label}</text><text x="{Width}" y="-7" text-anchor="end">{X.Label} &rarr;</text>
            <rect width="{Width}" height="{Height}" fill="none" stroke="#8c959f"/>
            """);
        foreach (double tick in X.Ticks(8))
            html.Add($"""<text x="{Column(tick):F1}" y="{Height + 15}" text-anchor="middle">{tick:G8}</text>""");
        foreach ((double tick, string name) in YMarks)
            html.Add($"""<text x="-5" y="{Row(tick) + 4:F1}" text-anchor="end">{name}</text>""");
        html.Add($"""<svg width="{Width}" height="{Height}">""");
    }

    private string Trace(IEnumerable<(double X, double Y)> points)
    {
        var path = new StringBuilder();
        bool drawing = false;
        foreach ((double x, double y) in points)
        {
            // A stroke of no length makes a lone point visible.
            (string move, string dot) = drawing ? ("L", "") : ("M", "h0");
            drawing = !double.IsNaN(y);
            if (drawing)
                path.Append(CultureInfo.InvariantCulture, $"{move}{Column(x):F1} {Row(y):F1}{dot}");
        }
        return path.ToString();
    }

    private double Column(double x) => Width * X.Position(x);

    private double Row(double y) => Height * (1 - Y.Position(y));
}
