using System.CommandLine;
using Nsf.Editing;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Cli;

/// <summary><c>nsf pitch</c></summary>
internal static class PitchCommand
{
    private static readonly string[] Extensions = [".csv", ".PitchTier", ".npy"];

    public static Command Create(Terminal terminal)
    {
        Argument<string> audio = Options.Path("AUDIO", "An audio file, a folder or a list");
        Option<string> output = Options.Output("OUT", "A .csv, .PitchTier or .npy file, a folder, or - for a pipe");
        var command = new Command("pitch", "Write a recording's F0, as a curve to edit") { audio, output };
        command.SetAction(parsed => BatchRunner.Run(terminal, "Tracking", batch =>
        {
            IReadOnlyList<FileJob> jobs =
                AudioJobs.Plan(parsed.GetRequiredValue(audio), parsed.GetRequiredValue(output), Extensions, batch);
            return batch.Run(jobs, step =>
            {
                using WavReader take = AudioFile.Open(InputFile.Existing(step.Input.Path), batch.Cancellation);
                foreach (string note in take.Notes)
                    step.Note(note);
                var pitch = TakePitch.Track(take, step.Note, step.Report, batch.Cancellation);
                F0File.Write(step.Output, pitch.F0, pitch.Step);
            });
        }));
        return command;
    }
}
