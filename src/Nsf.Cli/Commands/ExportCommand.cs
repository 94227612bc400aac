using System.CommandLine;
using Google.Protobuf;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Training;

namespace Nsf.Cli;

/// <summary><c>nsf export</c></summary>
internal static class ExportCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> model = Options.Path("MODEL", "A model file, a run's folder, or a folder of models");
        Option<string> output = Options.Output("FILE.onnx", "The ONNX file, or a folder");
        Option<string> form = Options.Choice("--form", "The operator; without it, conv", "matmul", "conv", "conv2d");
        var command = new Command("export", "Write a model as ONNX") { model, output, form };
        command.SetAction(parsed =>
        {
            string input = parsed.GetRequiredValue(model), best = new RunFolder(input).Model;
            input = File.Exists(best) ? best : input;
            IReadOnlyList<InputFile> files = InputFiles.Find(
                input, path => path.EndsWith(".safetensors", StringComparison.OrdinalIgnoreCase), "model");
            IReadOnlyList<FileJob> jobs = FileJobs.Plan(input, files, parsed.GetRequiredValue(output), ".onnx");
            OnnxForm chosen = Enum.Parse<OnnxForm>(parsed.GetValue(form) ?? "conv", ignoreCase: true);
            return BatchRunner.Run(terminal, "Exporting", batch => batch.Run(jobs, step => AtomicFile.Write(
                step.Output, OnnxExporter.Export(ModelFile.Read(step.Input.Path), chosen).WriteTo)));
        });
        return command;
    }
}
