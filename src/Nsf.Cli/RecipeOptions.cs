using System.CommandLine;

namespace Nsf.Cli;

/// <summary><c>--recipe</c> and its <c>--set</c>, for a command that takes a recipe in place of a model.</summary>
internal sealed class RecipeOptions
{
    private readonly Option<string> recipe =
        Options.Text("--recipe", "RECIPE", "A recipe's file or bundled name, in place of a model");

    private readonly Option<string[]> overrides = Options.Overrides();

    /// <summary>Adds the options to a command.</summary>
    public RecipeOptions(Command command)
    {
        command.Add(recipe);
        command.Add(overrides);
    }

    /// <summary>
    /// Loads the recipe that <c>--recipe</c> names. Returns null if the command is to use <paramref name="model"/> or
    /// the bundled model instead.
    /// </summary>
    public Recipe? Load(ParseResult parsed, string? model)
    {
        string[] changes = parsed.GetValue(overrides) ?? [];
        if (parsed.GetValue(recipe) is not { } name)
            return changes.Length == 0 ? null : throw new UsageException("--set needs --recipe.");
        return model is null
            ? Recipe.Load(name, changes)
            : throw new UsageException("Give a model or --recipe, not both.");
    }
}
