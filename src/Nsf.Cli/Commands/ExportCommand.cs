using System.CommandLine;
using Google.Protobuf;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Synthesis;
using Nsf.Training;

namespace Nsf.Cli;

/// <summary><c>nsf export</c></summary>
internal static class ExportCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> model = Options.Path("MODEL", "A bundled model, a model file, a run's folder, or a folder");
        Option<string> output = Options.Output("FILE", "NAME.onnx, NAME.oudep for OpenUtau, or a folder");
        Option<string> form = Options.Choice("--form", "The operator; without it, conv", "matmul", "conv", "conv2d");
        Option<string> mel = Options.Mel(), inputs = Options.Choice(
            "--interface", "nsf takes features and F0; hifigan takes log-mels alone, as HiFi-GAN's exports do",
            "nsf", "hifigan");
        var command = new Command("export", "Write a model as ONNX, or as a package for OpenUtau")
        {
            model, output, mel, inputs, form,
        };
        command.SetAction(parsed =>
        {
            IReadOnlyList<FileJob> jobs = Plan(parsed.GetRequiredValue(model), parsed.GetRequiredValue(output));
            var options = new OnnxOptions(Enum.Parse<OnnxForm>(parsed.GetValue(form) ?? "conv", ignoreCase: true))
            {
                IsLikeHifiGan = parsed.GetValue(inputs) == "hifigan",
            };
            if (options.IsLikeHifiGan && IsPackage(parsed.GetRequiredValue(output)))
            {
                throw new UsageException(
                    "OpenUtau gives its vocoder F0, so a package cannot have --interface hifigan.");
            }
            return BatchRunner.Run(
                terminal, "Exporting", batch => batch.Run(jobs, step => Export(step, parsed.GetValue(mel), options)));
        });
        return command;
    }

    private static bool IsPackage(string path) =>
        path.EndsWith(OpenUtauPackage.Extension, StringComparison.OrdinalIgnoreCase);

    private static IReadOnlyList<FileJob> Plan(string input, string output)
    {
        string extension = IsPackage(output) ? OpenUtauPackage.Extension : ".onnx", best = new RunFolder(input).Model;
        if (ModelChoice.IsBundled(input))
            return FileJobs.Plan($"{input}.safetensors", [new InputFile(input, input)], output, extension);
        input = File.Exists(best) ? best : input;
        IReadOnlyList<InputFile> files = InputFiles.Find(
            input, path => path.EndsWith(".safetensors", StringComparison.OrdinalIgnoreCase), "model");
        return FileJobs.Plan(input, files, output, extension);
    }

    private static void Export(FileBatch.Step step, string? mel, OnnxOptions options)
    {
        Model model = ModelChoice.Read(step.Input.Path, mel);
        if (!model.Recipe.Settings.Conventions.IsEmpty)
        {
            model = IsPackage(step.Output) ? model.WithMel("diffsinger") : throw new InvalidDataException(
                $"{step.Input.Path} takes any log-mels, and an export takes one kind. Say which with --mel.");
        }
        if (!IsPackage(step.Output))
        {
            AtomicFile.Write(step.Output, OnnxExporter.Export(model, options).WriteTo);
            return;
        }
        if (!step.Output.EndsWith(OpenUtauPackage.Extension, StringComparison.Ordinal))
        {
            throw new IOException(
                $"OpenUtau would not see {step.Output}. Write {OpenUtauPackage.Extension} in lower case.");
        }
        string id = Path.GetFileNameWithoutExtension(step.Output);
        AtomicFile.Write(step.Output, stream => OpenUtauPackage.Write(stream, model, id, options.Form));
        if (!OpenUtauPackage.SuitsUsualSingers(model.Recipe))
            step.Note("its log-mels are not the usual ones, so it will serve only singers that were made for them.");
    }
}
