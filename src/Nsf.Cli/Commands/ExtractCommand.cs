using System.CommandLine;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary><c>nsf extract</c></summary>
internal static class ExtractCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> audio = Options.Path("AUDIO", "An audio file, a folder or a list");
        Option<string> output = Options.Output("DIR", "The folder for NAME.npz");
        Option<string> model = Options.Model(ModelChoice.Speech);
        var command = new Command("extract", "Write the features that a model takes") { audio, output, model };
        var recipes = new RecipeOptions(command);
        var compute = new ComputeOptions(command);
        command.SetAction(parsed =>
        {
            string? modelName = parsed.GetValue(model);
            Recipe? recipe = recipes.Load(parsed, modelName);
            int threads = new CpuDevice(compute.Threads(parsed)).Threads;
            return BatchRunner.Run(terminal, "Extracting", batch =>
            {
                var files = new FileSynthesis(parsed.GetRequiredValue(audio), parsed.GetRequiredValue(output), batch);
                return modelName == WorldSynthesizer.Name
                    ? files.Extract(new WorldSynthesizer(), threads)
                    : files.Extract(recipe ?? recipes.ReadModel(parsed, modelName).Recipe, threads);
            });
        });
        return command;
    }
}
