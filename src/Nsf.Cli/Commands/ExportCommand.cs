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
        Argument<string> model = Options.Path("MODEL", "speech, full-band, a model file, a run's folder, or a folder");
        Option<string> output = Options.Output("FILE", "NAME.onnx, NAME.oudep for OpenUtau, or a folder");
        Option<string> form = Options.Choice("--form", "The operator; without it, conv", "matmul", "conv", "conv2d");
        var command =
            new Command("export", "Write a model as ONNX, or as a package for OpenUtau") { model, output, form };
        command.SetAction(parsed =>
        {
            IReadOnlyList<FileJob> jobs = Plan(parsed.GetRequiredValue(model), parsed.GetRequiredValue(output));
            OnnxForm chosen = Enum.Parse<OnnxForm>(parsed.GetValue(form) ?? "conv", ignoreCase: true);
            return BatchRunner.Run(terminal, "Exporting", batch => batch.Run(jobs, step => Export(step, chosen)));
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

    private static void Export(FileBatch.Step step, OnnxForm form)
    {
        Model model = ModelChoice.Read(step.Input.Path);
        if (!IsPackage(step.Output))
        {
            AtomicFile.Write(step.Output, OnnxExporter.Export(model, new OnnxOptions(form)).WriteTo);
            return;
        }
        if (!step.Output.EndsWith(OpenUtauPackage.Extension, StringComparison.Ordinal))
        {
            throw new IOException(
                $"OpenUtau would not see {step.Output}. Write {OpenUtauPackage.Extension} in lower case.");
        }
        string id = Path.GetFileNameWithoutExtension(step.Output);
        AtomicFile.Write(step.Output, stream => OpenUtauPackage.Write(stream, model, id, form));
        if (!OpenUtauPackage.SuitsUsualSingers(model.Recipe))
            step.Note("its log-mels are not the usual ones, so it will serve only singers that were made for them.");
    }
}
