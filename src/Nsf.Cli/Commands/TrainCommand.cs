using System.CommandLine;
using Nsf.Training;
using static System.FormattableString;

namespace Nsf.Cli;

/// <summary><c>nsf train</c></summary>
internal sealed class TrainCommand
{
    private const double MostMinutes = 1e7;

    private readonly Argument<string> recipe = Options.Path("RECIPE", "A recipe's file or bundled name");
    private readonly Option<string> data = Options.Text("--data", "DIR|LIST", "The audio to train on");
    private readonly Option<string> validation =
        Options.Text("--val", "DIR|LIST", "The audio to validate on; without it, a few files are held out");

    private readonly Option<string> output = Options.Output("RUN", "The run folder; a run that is in it is resumed")
        .Refusing(value => value == "-" ? "--output is '-', but a run needs a folder." : null);

    private readonly Option<long?> steps =
        Options.Number("--steps", "N", "Stop at this step; without it, at the recipe's last", (0, long.MaxValue));

    private readonly Option<double?> minutes =
        Options.Number("--minutes", "M", "Stop after so long, counted anew on each resume", (0, MostMinutes));

    private readonly Option<string> initial =
        Options.Text("--init", "MODEL", "A model to fine-tune: a bundled one, a file or a run's folder");

    private readonly Option<string> credit = Options.Text("--credit", "TEXT", "Whose speech it is, kept in the model");
    private readonly Option<string> cache =
        Options.Text("--cache", "DIR", "A folder of extracted features that runs share; without it, RUN/cache");

    private readonly Option<bool> alone =
        new("--no-mpi") { Description = "Train alone, even under mpirun or srun" };

    private readonly Option<string> mel = Options.Mel();
    private readonly Option<string[]> overrides = Options.Overrides();
    private readonly ComputeOptions compute;
    private readonly Terminal terminal;

    private TrainCommand(Command command, Terminal terminal)
    {
        this.terminal = terminal;
        data.Required = true;
        command.Add(recipe);
        Option[] options = [data, validation, output, steps, minutes, initial, mel, credit, cache, overrides, alone];
        foreach (Option option in options)
            command.Add(option);
        compute = new ComputeOptions(command);
    }

    public static Command Create(Terminal terminal)
    {
        var command = new Command("train", "Train a model, or resume its training");
        command.SetAction(new TrainCommand(command, terminal).Run);
        return command;
    }

    private int Run(ParseResult parsed)
    {
        terminal.SavesWhenInterrupted = true;
        if (parsed.GetValue(alone) || MpiRanks.Join() is not { } mpi)
            return Train(parsed, mpi: null);
        try
        {
            int exitCode = Train(parsed, mpi);
            mpi.Finish();
            return exitCode;
        }
        catch (Exception e)
        {
            // Whatever went wrong, the other ranks would wait for this one for ever.
            terminal.Error($"rank {mpi.Rank}: {Application.Explain(e)}");
            mpi.Abort(ExitCode.Failure);
            return ExitCode.Failure;
        }
    }

    private int Train(ParseResult parsed, MpiRanks? mpi)
    {
        var loaded = Recipe.Load(parsed.GetRequiredValue(recipe), parsed.GetValue(overrides) ?? []);
        if (parsed.GetValue(mel) is { } convention)
            loaded = loaded.WithMel(convention);
        TrainingOptions options = Read(parsed, loaded, mpi);
        if (!options.Ranks.IsFirst)
        {
            Trainer.Train(loaded, options, progress: null, terminal.Cancellation);
            return ExitCode.Success;
        }

        TrainingResult result = terminal.WithProgress(
            "train", display => Trainer.Train(loaded, options, new Status(display), terminal.Cancellation));
        terminal.Note(Ending(result));
        terminal.Note(Invariant($"Model: step {result.ModelStep}, validation loss {result.ValidationLoss:F4}."));
        terminal.Output.WriteLine(result.ModelPath);
        return result.Stop == TrainingStop.Cancelled ? ExitCode.Failure : ExitCode.Success;
    }

    /// <summary>
    /// Chooses this rank's device. The first rank prints its notes on the choice, and another rank prints its own only
    /// if they differ.
    /// </summary>
    private Device ChooseDevice(ParseResult parsed, Recipe loaded, MpiRanks? mpi)
    {
        List<string> notes = [];
        void Note(string sentence)
        {
            notes.Add(sentence);
            if (mpi is not { IsFirst: false })
                terminal.Note(sentence);
        }

        Device device = compute.Device(parsed, Note, mpi).For(new DeviceNeeds(TakesDfts: loaded.Losses.Count > 0));
        if (mpi is not null && !mpi.RanksWith(string.Concat(notes)).Contains(0))
            notes.ForEach(sentence => terminal.Note($"rank {mpi.Rank}: {sentence}"));
        return device;
    }

    private TrainingOptions Read(ParseResult parsed, Recipe loaded, MpiRanks? mpi)
    {
        return new TrainingOptions
        {
            Data = parsed.GetRequiredValue(data),
            Validation = parsed.GetValue(validation),
            RunFolder = parsed.GetRequiredValue(output),
            CacheFolder = parsed.GetValue(cache),
            InitialModel = parsed.GetValue(initial),
            Credit = parsed.GetValue(credit),
            Steps = parsed.GetValue(steps),
            TimeLimit = parsed.GetValue(minutes) is double limit ? TimeSpan.FromMinutes(limit) : null,
            Seed = compute.Seed(parsed),
            Device = ChooseDevice(parsed, loaded, mpi),
            Precision = compute.Precision(parsed),
            Memory = compute.Memory(parsed),
            ExtractionThreads = compute.Threads(parsed, mpi),
            Log = terminal.Note,
            Ranks = mpi ?? Ranks.Alone,
        };
    }

    private static string Ending(TrainingResult result) => result.Stop switch
    {
        TrainingStop.Cancelled => $"Interrupted at step {result.Steps}, and saved; the same command resumes.",
        TrainingStop.TimeLimit => $"The time is up at step {result.Steps}; the same command resumes.",
        TrainingStop.NoImprovement => $"Stopped early at step {result.Steps}, since validation no longer improves.",
        _ => $"Finished at step {result.Steps}.",
    };

    private sealed class Status(ProgressDisplay display) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value)
        {
            if (value.TimeLeft is not { } left)
            {
                display.Report(value.Fraction, $"features of {value.Done}/{value.Total} files");
                return;
            }
            string time = Invariant($@"{(long)left.TotalHours}:{left:mm\:ss}");
            display.Report(value.Fraction, Invariant(
                $"step {value.Done}, loss {value.Loss:F3}, {value.SamplesPerSecond:N0} samples/s, {time} left"));
        }
    }
}
