using System.CommandLine;
using Nsf.Models;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>
/// <c>--recipe</c>, its <c>--set</c>, and <c>--mel</c>, for a command that takes a recipe in place of a model.
/// </summary>
internal sealed class RecipeOptions
{
    private readonly Option<string> recipe =
        Options.Text("--recipe", "RECIPE", "A recipe's file or bundled name, in place of a model");

    private readonly Option<string[]> overrides = Options.Overrides();

    private readonly Option<string> mel = Options.Mel();

    /// <summary>Adds the options to a command.</summary>
    public RecipeOptions(Command command)
    {
        command.Add(recipe);
        command.Add(overrides);
        command.Add(mel);
    }

    /// <summary>The model that a command takes where <see cref="Load"/> gives no recipe.</summary>
    public Model ReadModel(ParseResult parsed, string? model) => ModelChoice.Read(model, parsed.GetValue(mel));

    /// <summary>
    /// Loads the recipe that <c>--recipe</c> names. Returns null if the command is to use <paramref name="model"/> or
    /// the bundled model instead.
    /// </summary>
    public Recipe? Load(ParseResult parsed, string? model)
    {
        string[] changes = parsed.GetValue(overrides) ?? [];
        if (parsed.GetValue(recipe) is not { } name)
            return changes.Length == 0 ? null : throw new UsageException("--set needs --recipe.");
        if (model is not null)
            throw new UsageException("Give a model or --recipe, not both.");
        return parsed.GetValue(mel) is { } convention
            ? Recipe.Load(name, changes).WithMel(convention)
            : Recipe.Load(name, changes);
    }
}
