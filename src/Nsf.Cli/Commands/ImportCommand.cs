using System.CommandLine;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Cli;

/// <summary><c>nsf import</c></summary>
internal static class ImportCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> file = Options.Path("FILE", "A CURRENNT .jsn or .autosave, a PyTorch .pt, or a folder");
        Option<string> output = Options.Output("MODEL", "The .safetensors file, or a folder");
        Option<string[]> overrides = Options.Overrides();
        var command = new Command("import", "Convert one of the authors' trained networks") { file, output, overrides };
        command.SetAction(parsed =>
        {
            string input = parsed.GetRequiredValue(file);
            IReadOnlyList<InputFile> files = InputFiles.Find(input, Importer.IsNetworkName, "network");
            IReadOnlyList<FileJob> jobs = FileJobs.Plan(input, files, parsed.GetRequiredValue(output), ".safetensors");
            string[] changes = parsed.GetValue(overrides) ?? [];
            return BatchRunner.Run(terminal, "Importing", batch => batch.Run(jobs, step =>
            {
                Model model = Importer.Read(step.Input.Path, changes);
                FeatureShape shape = model.Recipe.Features.Shape with { Mel = null };
                if (changes.Length == 0 && shape != Importer.ReleasedShape)
                {
                    step.Note($"its features are not the authors', and were taken to be "
                        + $"{model.Recipe.Features.Description} at {shape.SampleRate} Hz. If they are not, say what "
                        + "they are with --set features.KEY=VALUE.");
                }
                ModelFile.Write(step.Output, model);
            }));
        });
        return command;
    }
}
