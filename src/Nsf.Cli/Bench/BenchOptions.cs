using System.CommandLine;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>
/// What to time and how often, for <c>nsf bench</c> and for the comparisons of <c>tools/Nsf.Benchmark</c>.
/// </summary>
internal sealed class BenchOptions
{
    private const double DefaultSeconds = 5;
    private const int DefaultRounds = 5;

    private readonly Option<string> recipe =
        Options.Text("--recipe", "RECIPE", "A recipe's file or bundled name; without it, nsf");

    private readonly Option<string> model = Options.Text("--model", "MODEL", "A model, in place of a recipe");
    private readonly Option<string> mel = Options.Mel();
    private readonly Option<string[]> overrides = Options.Overrides();

    private readonly Option<double?> seconds;

    private readonly Option<int?> rounds =
        Options.Number("--rounds", "N", "The runs that each figure is the median of; without it, 5", (1, 1000));

    /// <summary>Adds the options to a command.</summary>
    public BenchOptions(Command command, double mostSeconds)
    {
        seconds = Options.Number("--seconds", "S", "The length of the utterance; without it, 5", (0.01, mostSeconds));
        foreach (Option option in new Option[] { recipe, model, mel, overrides, seconds, rounds })
            command.Add(option);
    }

    /// <summary>
    /// The network to time. Of a model only the recipe is used, since the work does not depend on the weights.
    /// </summary>
    public Workload Workload(ParseResult parsed, ulong seed = 0)
    {
        string[] changes = parsed.GetValue(overrides) ?? [];
        string? convention = parsed.GetValue(mel);
        Recipe chosen = (parsed.GetValue(model), parsed.GetValue(recipe)) switch
        {
            (null, var name) => Recipe.Load(name ?? (convention is null ? "nsf" : ModelChoice.Universal), changes),
            (var name, null) => ModelChoice.Read(name).Recipe.With(changes),
            _ => throw new UsageException("Give --model or --recipe, not both."),
        };
        return new Workload(convention is null ? chosen : chosen.WithMel(convention), seed);
    }

    public double Seconds(ParseResult parsed) => parsed.GetValue(seconds) ?? DefaultSeconds;

    public InterleavedTimer Timer(ParseResult parsed, CancellationToken cancellation) =>
        new(parsed.GetValue(rounds) ?? DefaultRounds, cancellation);
}
