using System.CommandLine;

namespace Nsf.Cli;

/// <summary>The options that <c>resynth</c> and <c>synth</c> share, and the run that they describe.</summary>
internal sealed class SpeechOptions
{
    private readonly Option<string> output = Options.Output("OUT", "The WAV file to write, a folder, or - for a pipe");
    private readonly Option<string> model = Options.Model("the bundled one that suits the input");
    private readonly Option<string> mel = Options.Mel();
    private readonly Option<double?> pitchShift = Options.PitchShift();

    private readonly Option<double?> speed = Options.Number(
        "--speed", "FACTOR", "Speak faster, or slower if below 1, at the same pitch",
        (1 / SynthesisOptions.LargestSpeedFactor, SynthesisOptions.LargestSpeedFactor));

    private readonly Option<bool> asFloat = new("--float") { Description = "Write 32-bit float, not 16-bit PCM" };
    private readonly ComputeOptions compute;

    /// <summary>Adds the options to a command.</summary>
    public SpeechOptions(Command command)
    {
        foreach (Option option in new Option[] { output, model, mel, pitchShift, speed, asFloat })
            command.Add(option);
        compute = new ComputeOptions(command);
    }

    public int Run(ParseResult parsed, Terminal terminal, string input, Func<FileSynthesis, Synthesizers, int> work)
    {
        var options = new SynthesisOptions
        {
            PitchShift = parsed.GetValue(pitchShift) ?? 0,
            Speed = parsed.GetValue(speed) ?? 1,
            Seed = compute.Seed(parsed),
            Precision = compute.Precision(parsed),
            Memory = compute.Memory(parsed),
        };
        using var models =
            new Synthesizers(parsed.GetValue(model), parsed.GetValue(mel), compute.Device(parsed, terminal.Note));
        return BatchRunner.Run(terminal, "Synthesising", batch => work(
            new FileSynthesis(input, parsed.GetRequiredValue(output), batch)
            {
                Options = options,
                FilesAtOnce = new CpuDevice(compute.Threads(parsed)).Threads,
                AsFloat = parsed.GetValue(asFloat),
            },
            models));
    }
}
