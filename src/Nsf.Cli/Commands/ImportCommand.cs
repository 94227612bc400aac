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
        Argument<string> file = Options.Path("FILE", "A HiFi-GAN, PyTorch NSF or CURRENNT file, or a folder");
        Option<string> output = Options.Output("MODEL", "The .safetensors file, or a folder");
        Option<string[]> overrides = Options.Overrides();
        Option<string> credit = Options.Text("--credit", "TEXT", "Whose weights they are, kept in the model");
        var command = new Command("import", "Convert another toolkit's network") { file, output, overrides, credit };
        command.SetAction(parsed =>
        {
            string input = parsed.GetRequiredValue(file);
            IReadOnlyList<InputFile> files = InputFiles.Find(input, Importer.IsNetworkName, "network", terminal.Note);
            IReadOnlyList<FileJob> jobs = FileJobs.Plan(input, files, parsed.GetRequiredValue(output), ".safetensors");
            string[] changes = parsed.GetValue(overrides) ?? [];
            return BatchRunner.Run(terminal, "Importing", batch => batch.Run(jobs, step =>
            {
                Model model = Importer.Read(step.Input.Path, changes);
                FeatureShape shape = model.Recipe.Features.Shape with { Mel = null };
                if (changes.Length == 0 && model.Recipe.Network.Hifigan is null && shape != Importer.ReleasedShape)
                {
                    step.Note($"its features are not the authors', and were taken to be "
                        + $"{model.Recipe.Features.Description} at {shape.SampleRate} Hz. If they are not, say what "
                        + "they are with --set features.KEY=VALUE.");
                }
                Dictionary<string, string> provenance = new(model.Provenance);
                provenance["credit"] = $"{provenance["credit"]} {parsed.GetValue(credit)}".Trim();
                ModelFile.Write(step.Output, model with { Provenance = provenance });
            }));
        });
        return command;
    }
}
