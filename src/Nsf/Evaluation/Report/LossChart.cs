namespace Nsf.Evaluation;

/// <summary>The loss curves of a report.</summary>
internal static class LossChart
{
    private const int Height = 240, MostPoints = 250;

    // The first losses dwarf the rest, so this share of the steps is ignored in scaling the vertical axis.
    private const double EarlyShare = 0.03, Margin = 0.05;

    // Okabe and Ito's palette, which colour-blind readers can tell apart.
    private static readonly string[] Colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

    public static void Write(Html html, IReadOnlyList<Curve> curves)
    {
        Curve[] shown = [.. curves.Select(Downsample).Where(curve => curve.Points.Count > 0)];
        if (shown.Length == 0)
            return;

        (double Step, double Loss)[] all = [.. shown.SelectMany(curve => curve.Points)];
        double last = all.Max(point => point.Step), low = all.Min(point => point.Loss);
        double high = all.Where(point => point.Step >= EarlyShare * last).Max(point => point.Loss);
        double margin = Margin * (high - low);
        var plot = new Plot(new Axis("step", 0, last * 1.01), new Axis("loss", low - margin, high + margin), Height);

        html.Add($"""<h2>Loss</h2><div class="row"><section>""");
        plot.WriteLines(html, shown.Select((curve, i) => (Colour(i), curve.Points.AsEnumerable())));
        foreach ((int i, Curve curve) in shown.Index())
            html.Add($"""<span style="color: {Colour(i)}; margin-right: 1em">&#9632; {curve.Name}</span>""");
        html.Add($"</section></div>");
    }

    private static string Colour(int index) => Colours[index % Colours.Length];

    /// <summary>Averages neighbouring points, so that a long run's page stays small and its trend shows.</summary>
    private static Curve Downsample(Curve curve) => curve with
    {
        Points =
        [
            .. curve.Points
                .Where(point => double.IsFinite(point.Loss))
                .Chunk(curve.Points.Count / MostPoints + 1)
                .Select(run => (run.Average(point => point.Step), run.Average(point => point.Loss))),
        ],
    };
}
