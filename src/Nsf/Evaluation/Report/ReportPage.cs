using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>One system's version of an utterance.</summary>
internal sealed record Rendition(string System, Waveform Waveform);

internal sealed record Utterance(string Name, Waveform Natural, IReadOnlyList<Rendition> Renditions);

/// <summary>A loss over the steps of a run. Values that are not finite are left out.</summary>
internal sealed record Curve(string Name, IReadOnlyList<(double Step, double Loss)> Points);

/// <summary>One HTML file that needs nothing else and runs no script. A part left empty is not shown.</summary>
internal sealed record ReportPage(string Title)
{
    // A limit on the page's size: a second of one system's speech takes about 0.1 MB.
    private const int MostUtterances = 8;

    private const string Style = """
        body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; margin: 2rem }
        h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2rem } h3 { font-size: 1rem; margin: 0 0 .4rem }
        h1, h2, h3, th { overflow-wrap: anywhere }
        table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .6rem 0 }
        th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #d8dee4 }
        th:first-child { text-align: left; padding-left: 0 } tbody th { font-weight: normal }
        p, summary { color: #57606a; max-width: 62rem } summary { cursor: pointer }
        .row { display: flex; gap: 1.2rem; overflow-x: auto } .row section { flex: 1 0 24rem; max-width: 44rem }
        audio, .row svg.plot { display: block; width: 100% }
        .wide { max-width: 89.2rem }
        svg text { font-size: 12px; fill: #57606a }
        """;

    /// <summary>Lines of plain text under the title.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    public IReadOnlyList<Curve> Curves { get; init; } = [];
    public IReadOnlyList<ScoredSystem> Systems { get; init; } = [];
    public IReadOnlyList<Utterance> Utterances { get; init; } = [];
    public EditPanels? Edit { get; init; }

    /// <summary>
    /// A page with all the scores, and with players and pictures for a few utterances spread over the set.
    /// </summary>
    public static ReportPage Comparing(string title, IReadOnlyList<ScoredSystem> systems)
    {
        var byName = systems
            .SelectMany(system => system.Files.Select(file => (System: system.Name, file.Pair)))
            .GroupBy(entry => entry.Pair.Name)
            .ToArray();
        int shown = Math.Min(byName.Length, MostUtterances);
        IEnumerable<Utterance> utterances = Enumerable.Range(0, shown)
            .Select(i => byName[i * byName.Length / shown])
            .Select(group => new Utterance(
                group.Key,
                ReadStart(group.First().Pair.Natural),
                [.. group.Select(each => new Rendition(each.System, ReadStart(each.Pair.Synthetic)))]));
        return new ReportPage(title)
        {
            Notes = shown < byName.Length ? [$"All {byName.Length} files are scored, and {shown} are shown."] : [],
            Systems = systems,
            Utterances = [.. utterances],
        };
    }

    public void Write(string path) => AtomicFile.WriteAllText(path, ToHtml());

    public string ToHtml()
    {
        var html = new Html();
        html.Add($"""
            <!DOCTYPE html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
            <meta http-equiv="Content-Security-Policy"
              content="default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'">
            <title>{Title}</title><style>{Style}</style></head><body>
            <h1>{Title}</h1>
            """);
        foreach (string note in Notes)
            html.Add($"<p>{note}</p>");
        LossChart.Write(html, Curves);
        if (Systems.Count > 0)
            WriteScores(html);
        UtterancePanels.Write(html, Utterances);
        Edit?.Write(html);
        html.Add($"</body></html>");
        return html.ToString();
    }

    private static Waveform ReadStart(string path)
    {
        using WavReader reader = AudioFile.Open(InputFile.Existing(path), CancellationToken.None);
        return reader.Excerpt(0, UtterancePanels.LongestSeconds * reader.SampleRate);
    }

    private void WriteScores(Html html)
    {
        html.Add($"<h2>Scores</h2>");
        WriteTable(html, "mean of", Systems.Select(system => (system.Name, system.Mean)));
        html.Add($"<p>{string.Join("; ", Metric.All.Select(metric => $"{metric.Key}: {metric.Meaning}"))}.</p>");
        foreach (ScoredSystem system in Systems)
        {
            html.Add($"<details><summary>{system.Name}, file by file ({system.Files.Count})</summary>");
            WriteTable(html, "file", system.Files.Select(file => (file.Pair.Name, file.Scores)));
            html.Add($"</details>");
        }
    }

    private static void WriteTable(Html html, string corner, IEnumerable<(string Name, Scores Scores)> rows)
    {
        html.Add($"<table><thead><tr><th>{corner}</th>");
        foreach (Metric metric in Metric.All)
            html.Add($"<th>{metric.Key}</th>");
        html.Add($"</tr></thead><tbody>");
        foreach ((string name, Scores scores) in rows)
        {
            html.Add($"<tr><th>{name}</th>");
            foreach (Metric metric in Metric.All)
                html.Add($"<td>{metric.Text(scores)}</td>");
            html.Add($"</tr>");
        }
        html.Add($"</tbody></table>");
    }
}
