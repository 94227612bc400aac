using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Nsf.Editing;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Cli;

/// <summary><c>nsf edit</c></summary>
internal sealed class EditCommand : Command
{
    /// <summary>Roughly the multiply-adds that the vocoder spends on a byte of a WAV file.</summary>
    private const double WorkPerByte = 6000;

    private readonly Argument<string> audio = Cli.Options.Path("AUDIO", "An audio file, a folder or a list");
    private readonly Option<string> output =
        Cli.Options.Output("OUT", "A .wav or .flac file, a folder, or - for a pipe");

    private readonly Option<double?> pitchShift = Cli.Options.PitchShift(), formantShift = Cli.Options.FormantShift();

    private readonly Option<double?> speed = Cli.Options.Number(
        "--speed", "FACTOR", "Go faster, or slower if below 1; plosives keep their length",
        (1 / SynthesisOptions.LargestSpeedFactor, SynthesisOptions.LargestSpeedFactor));

    private readonly Option<string> f0 =
        Cli.Options.Text("--f0", "FILE", "Follow a curve of times and F0, a Praat PitchTier or a MIDI melody");

    private readonly Option<string> snap = Cli.Options.Snap();

    private readonly Option<double?> vibrato = Cli.Options.Number(
        "--vibrato", "FACTOR", "Scale the depth of vibrato; 0 removes it", (0, EditOptions.DeepestVibrato));

    private readonly Option<(double, double)[]> ranges = new("--range")
    {
        HelpName = "START:END",
        Description = "Change only this span, in seconds; may be repeated",
        CustomParser = ParseRanges,
    };

    private readonly Option<string> report =
        Cli.Options.Text("--report", "PAGE", "Write an HTML page with both versions and their pitch");

    private readonly ComputeOptions compute;

    public EditCommand(Terminal terminal)
        : base("edit", "Change a recording's pitch, formants or timing, and keep the rest")
    {
        Add(audio);
        Option[] all = [output, pitchShift, formantShift, speed, f0, snap, vibrato, ranges, report];
        foreach (Option option in all)
            Add(option);
        compute = new ComputeOptions(this);
        SetAction(parsed => BatchRunner.Run(terminal, "Editing", batch => Run(parsed, terminal, batch)));
    }

    /// <summary>A missing start is the recording's, and so is a missing end.</summary>
    private static (double, double)[] ParseRanges(ArgumentResult result)
    {
        static double Seconds(string text, double missing) => text == "" ? missing
            : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double time) ? time
            : double.NaN;

        List<(double, double)> spans = [];
        foreach (string text in result.Tokens.Select(token => token.Value))
        {
            if (text.Split(':') is [string from, string to]
                && (Seconds(from, 0), Seconds(to, double.PositiveInfinity)) is ( >= 0 and double start, double end)
                && start < end)
            {
                spans.Add((start, end));
            }
            else
            {
                result.AddError($"--range is '{text}', but must be a start and a later end in seconds, as in 1.5:2.");
            }
        }
        return [.. spans];
    }

    private int Run(ParseResult parsed, Terminal terminal, FileBatch batch)
    {
        IReadOnlyList<FileJob> jobs =
            AudioJobs.Plan(parsed.GetRequiredValue(audio), parsed.GetRequiredValue(output), [".wav", ".flac"], batch);
        string? page = parsed.GetValue(report);
        if (page is not null)
            RequireReport(page, jobs);
        var options = new EditOptions
        {
            Synthesis = new SynthesisOptions { Precision = compute.Precision(parsed), Memory = compute.Memory(parsed) },
            PitchShift = parsed.GetValue(pitchShift) ?? 0,
            FormantShift = parsed.GetValue(formantShift) ?? 0,
            Speed = parsed.GetValue(speed) ?? 1,
            F0Path = parsed.GetValue(f0),
            Snap = parsed.GetValue(snap),
            Vibrato = parsed.GetValue(vibrato) ?? 1,
            Ranges = parsed.GetValue(ranges) ?? [],
            Seed = compute.Seed(parsed),
        };
        double bytes = jobs.Select(job => new FileInfo(job.Input.Path)).Sum(file => file.Exists ? file.Length : 0);
        using var editor = new Editor(
            compute.Device(parsed, terminal.Note).For(new DeviceNeeds(TakesDfts: true, WorkPerByte * bytes)));

        return batch.Run(jobs, threads: new CpuDevice(compute.Threads(parsed)).Threads, work: step =>
        {
            using WavReader take = AudioFile.Open(InputFile.Existing(step.Input.Path), batch.Cancellation);
            EditPlan plan = editor.Write(
                take, step.Output, options with { Progress = step, OnNote = step.Note }, batch.Cancellation);
            if (page is null)
                return;
            using WavReader edited = AudioFile.Open(step.Output, batch.Cancellation);
            string title = $"{Path.GetFileName(step.Input.Path)}, edited as {Path.GetFileName(step.Output)}";
            EditReport.Of(title, take, edited, plan).Write(page);
        });
    }

    private static void RequireReport(string page, IReadOnlyList<FileJob> jobs)
    {
        if (jobs is not [FileJob job] || OutputDevice.MayBeDevice(job.Output) && !File.Exists(job.Output)
            || OutputDevice.IsStandardOutput(job.Output))
        {
            throw new UsageException("--report shows one recording, which must be written to a file.");
        }
        if (Path.GetExtension(page).ToLowerInvariant() is not (".html" or ".htm"))
            throw new UsageException($"--report is '{page}', but must end in .html.");
        AtomicFile.RequireWritable(page);
    }
}
