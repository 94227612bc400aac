using System.CommandLine;

namespace Nsf.Cli;

/// <summary><c>nsf synth</c></summary>
internal static class SynthCommand
{
    public static Command Create(Terminal terminal)
    {
        Argument<string> features = Options.Path("FEATURES", "A .npz, .npy, .pt, .mfbsp or .mgc, a folder or a list");
        Option<string> f0 = Options.Text("--f0", "FILE", "F0 to use in place of the features' own, or a folder of it");
        var command = new Command("synth", "Make speech from features") { features, f0 };
        var options = new SpeechOptions(command);
        command.SetAction(parsed => options.Run(
            parsed, terminal, parsed.GetRequiredValue(features),
            (files, model) => files.Synthesize(model, parsed.GetValue(f0))));
        return command;
    }
}
