using System.CommandLine;

namespace Nsf.Cli;

/// <summary>What to time and how often, for <c>nsf bench</c> and for the benchmark beside ONNX Runtime.</summary>
internal sealed class BenchOptions
{
    private const double DefaultSeconds = 5;
    private const int DefaultRounds = 5;

    private readonly Option<string> recipe =
        Options.Text("--recipe", "RECIPE", "A recipe's file or bundled name; without it, nsf");

    private readonly Option<string[]> overrides = Options.Overrides();

    private readonly Option<double?> seconds =
        Options.Number("--seconds", "S", "The length of the utterance; without it, 5", (0.01, 600.0));

    private readonly Option<int?> rounds =
        Options.Number("--rounds", "N", "The runs that each figure is the median of; without it, 5", (1, 1000));

    /// <summary>Adds the options to a command.</summary>
    public BenchOptions(Command command)
    {
        foreach (Option option in new Option[] { recipe, overrides, seconds, rounds })
            command.Add(option);
    }

    public Recipe Recipe(ParseResult parsed) =>
        Nsf.Recipe.Load(parsed.GetValue(recipe) ?? "nsf", parsed.GetValue(overrides) ?? []);

    public double Seconds(ParseResult parsed) => parsed.GetValue(seconds) ?? DefaultSeconds;

    public Alternation Turns(ParseResult parsed, CancellationToken cancellation) =>
        new(parsed.GetValue(rounds) ?? DefaultRounds, cancellation);
}
