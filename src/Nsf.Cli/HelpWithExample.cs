using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Nsf.Cli;

/// <summary>The usual help, followed by an example of the command.</summary>
internal sealed class HelpWithExample : SynchronousCommandLineAction
{
    /// <summary>Each command's arguments in its example.</summary>
    private static readonly Dictionary<string, string> Examples = new()
    {
        ["nsf"] = "resynth take.wav -o higher.wav --pitch-shift 4",
        ["train"] = "train universal --init universal --data recordings -o runs/mine --minutes 10",
        ["resynth"] = "resynth take.wav -o higher.wav --pitch-shift 4",
        ["edit"] = "edit take.wav -o tuned.wav --snap A:minor --range 12:15.5",
        ["live"] = "live --rate 48000 --pitch-shift 4 < heard.raw > changed.raw",
        ["pitch"] = "pitch take.wav -o take.csv",
        ["extract"] = "extract take.wav -o mels.npz --mel hifigan",
        ["synth"] = "synth mels.npy -o speech.wav --mel hifigan",
        ["eval"] = "eval natural synthetic",
        ["import"] = "import generator_v2 -o v2.safetensors",
        ["export"] = "export universal --mel hifigan --interface hifigan -o vocoder.onnx",
        ["info"] = "info universal",
        ["devices"] = "devices --check",
        ["bench"] = "bench --mel hifigan",
    };

    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        int exitCode = new HelpAction().Invoke(parseResult);
        TextWriter output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Example:");
        output.WriteLine($"  nsf {Examples[parseResult.CommandResult.Command.Name]}");
        return exitCode;
    }
}
