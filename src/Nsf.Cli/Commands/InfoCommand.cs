using System.CommandLine;

namespace Nsf.Cli;

/// <summary><c>nsf info</c></summary>
internal static class InfoCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> model = Options.Path("MODEL", "A bundled model or a model file; without it, speech");
        model.Arity = ArgumentArity.ZeroOrOne;
        Option<bool> json = Options.Json();
        var toml = new Option<bool>("--toml") { Description = "Print the resolved recipe" };
        var command = new Command("info", "Describe a model's features, size, cost and origin") { model, json, toml };
        var recipes = new RecipeOptions(command);
        command.SetAction(parsed =>
        {
            string? modelName = parsed.GetValue(model);
            ModelInfo info = recipes.Load(parsed, modelName) is { } recipe
                ? new ModelInfo(recipe)
                : ModelInfo.Of(recipes.ReadModel(parsed, modelName));
            terminal.Output.WriteLine((parsed.GetValue(json), parsed.GetValue(toml)) switch
            {
                (true, true) => throw new UsageException("Give --json or --toml, not both."),
                (true, _) => info.ToJson(),
                (_, true) => info.Recipe.ToToml().TrimEnd(),
                _ => info.ToText(),
            });
        });
        return command;
    }
}
