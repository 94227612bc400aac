using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Nsf.Evaluation;
using Nsf.Formats;

namespace Nsf.Cli;

/// <summary><c>nsf eval</c>: objective scores, and a page to see and hear the results.</summary>
internal sealed class EvalCommand : Command
{
    private const int ScoreColumns = 11;

    private readonly Argument<string> natural = Cli.Options.Path("NATURAL", "Recorded speech: a file, folder or list");

    private readonly Argument<string[]> synthetic = new("SYNTHETIC")
    {
        Description = "Synthetic speech under the same names; give several to compare systems",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<string> report =
        Cli.Options.Text("--report", "FILE.html", "Write a page with players, F0 contours and spectrograms");

    private readonly Option<bool> align =
        new("--align") { Description = "Score speech that has its own timing, by dynamic time warping" };

    private readonly Option<bool> json = Cli.Options.Json();

    private readonly Option<int?> threads = Cli.Options.Threads();

    private readonly Terminal terminal;

    public EvalCommand(Terminal terminal) : base("eval", "Score synthetic speech against natural speech")
    {
        this.terminal = terminal;
        Add(natural);
        Add(synthetic);
        Add(align);
        Add(report);
        Add(json);
        Add(threads);
        SetAction(Run);
    }

    private void Run(ParseResult parsed)
    {
        string naturalPath = parsed.GetRequiredValue(natural);
        string[] systemPaths = parsed.GetRequiredValue(synthetic);
        string? page = parsed.GetValue(report);
        CheckUsage(systemPaths, page);
        if (page is not null)
            AtomicFile.RequireWritable(page);

        Pairing[] pairings = [.. systemPaths.Select(path => Pair(naturalPath, path))];
        var parallel = new ParallelOptions
        {
            MaxDegreeOfParallelism = parsed.GetValue(threads) ?? Environment.ProcessorCount,
            CancellationToken = terminal.Cancellation,
        };
        ScoredSystem[] systems = [.. systemPaths.Zip(pairings, (path, pairing) => terminal.WithProgress(
            $"Scoring {path}",
            progress => ScoredSystem.Measure(path, pairing.Pairs, parallel, progress, parsed.GetValue(align))))];
        foreach (string note in systems.SelectMany(system => system.Files).SelectMany(file => file.Notes).Distinct())
            terminal.Note(note);

        if (parsed.GetValue(json))
            PrintJson(systems);
        else
            PrintTable(systems);
        if (page is null)
            return;
        ReportPage.Comparing($"Synthetic speech against {naturalPath}", systems).Write(page);
        terminal.Note($"Wrote {page}.");
    }

    private static void CheckUsage(string[] systemPaths, string? page)
    {
        if (systemPaths.Contains(""))
            throw new UsageException("SYNTHETIC is empty.");
        // The parser takes a mistyped option for one more SYNTHETIC path.
        if (Array.Find(systemPaths, path => path.StartsWith('-') && !Path.Exists(path)) is string option)
            throw new UsageException($"'{option}' is not known here.");
        // This also keeps the page from replacing an input.
        if (page is not null && Path.GetExtension(page).ToUpperInvariant() is not (".HTML" or ".HTM"))
            throw new UsageException($"--report is '{page}', but must end in .html.");
    }

    private Pairing Pair(string naturalPath, string systemPath)
    {
        var pairing = Pairing.Find(naturalPath, systemPath, terminal.Note);
        NoteUnpaired(pairing.OnlyNatural, systemPath);
        NoteUnpaired(pairing.OnlySynthetic, naturalPath);
        return pairing;
    }

    private void NoteUnpaired(IReadOnlyList<string> files, string otherSide)
    {
        if (files.Count == 0)
            return;
        string others = files.Count > 1 ? $" and {files.Count - 1} more" : "";
        terminal.Note($"Not scored, for want of the same name in {otherSide}: {files[0]}{others}.");
    }

    private void PrintJson(ScoredSystem[] systems)
    {
        var result = new JsonObject { ["systems"] = new JsonArray([.. systems.Select(system => system.ToJson())]) };
        terminal.Output.WriteLine(result.ToJsonString(new JsonSerializerOptions { WriteIndented = true }));
    }

    /// <summary>One system gets a row for each file and their mean. Several get a row each, of means.</summary>
    private void PrintTable(ScoredSystem[] systems)
    {
        (string Name, Scores Scores)[] rows = systems is [ScoredSystem only]
            ? [.. only.Files.Select(file => (file.Pair.Name, file.Scores)), ("mean", only.Mean)]
            : [.. systems.Select(system => (system.Name, system.Mean))];
        int width = rows.Max(row => row.Name.Length);
        void Print(string name, Func<Metric, string> cell) => terminal.Output.WriteLine(
            name.PadRight(width) + string.Concat(Metric.All.Select(metric => cell(metric).PadLeft(ScoreColumns))));

        Print("", metric => metric.Key);
        foreach ((string name, Scores scores) in rows)
            Print(name, metric => metric.Text(scores));
    }
}
