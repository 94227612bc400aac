using System.Diagnostics;
using System.Numerics.Tensors;
using Nsf.Engine;
using Nsf.Evaluation;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Training;

/// <summary>Writes the run folder. Only the first rank has one.</summary>
internal sealed class RunOutput(TrainingJob job, Corpus corpus, Checkpoint start) : IDisposable
{
    /// <summary>
    /// Training runs at least this many times as long as it took to update the samples and the report.
    /// </summary>
    private const int TrainingPerUpdate = 50;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly HashSet<string> warnings = [];
    private readonly MetricsLog metrics = new(job.Folder.Metrics, start.State.MetricsBytes);
    private readonly TensorBoardLog tensorBoard = new(job, start.State);
    private TimeSpan nextUpdate;
    private List<Sample> samples = [];
    private Score? sampled;

    private Graph Graph => job.Network.Graph;

    /// <summary>How the provenance of a run's models names its recipe.</summary>
    public static string SourceOf(Recipe recipe) => $"trained from the recipe {Path.GetFileName(recipe.Name)}";

    public void AddStep(RunState state, StepResult result)
    {
        double learningRate = Schedule.LearningRate(job.Settings, state.Step);
        metrics.AddStep(state, result, learningRate);
        if (result.IsFinite)
            tensorBoard.AddStep(state.Step, result, learningRate);
    }

    public void AddValidation(RunState state, float[] terms)
    {
        metrics.AddValidation(state, terms);
        tensorBoard.AddValidation(state.Step, terms);
    }

    public void SaveCheckpoint(Dictionary<string, SavedArrays> trainables, RunState state)
    {
        state = state with { MetricsBytes = metrics.Commit() };
        var checkpoint = new Checkpoint(job.Recipe, start.Statistics, trainables, state);
        checkpoint.Write(job.Folder.CheckpointAt(state.Step), Graph, Provenance(state.Step));
        job.Folder.PruneCheckpoints(state.Step);
    }

    public void SaveModel(float[] weights, Score score)
    {
        Dictionary<string, string> provenance = Provenance(score.Step);
        provenance["validation_loss"] = Invariant($"{score.Loss:F4}");
        var model = new Model(job.Recipe, start.Statistics, ModelWeights.Name(weights, Graph), provenance);
        ModelFile.Write(job.Folder.Model, model);
    }

    public void UpdateReportIfDue(float[] weights, Score score, long step)
    {
        if (clock.Elapsed >= nextUpdate)
            UpdateReport(weights, score, step, isLast: false);
    }

    /// <summary>Brings the samples and the report up to date with the model that the run has at a step.</summary>
    public void UpdateReport(float[] weights, Score score, long step, bool isLast)
    {
        TimeSpan began = clock.Elapsed;
        if (sampled != score)
            (samples, sampled) = (WriteSamples(weights), score);
        tensorBoard.AddSpeech(step, samples, isLast);
        WriteOrWarn(() => WriteReport(score));
        nextUpdate = clock.Elapsed + (clock.Elapsed - began) * TrainingPerUpdate;
    }

    public void Dispose()
    {
        metrics.Dispose();
        tensorBoard.Dispose();
    }

    private static string NameOf(string path) => Path.GetFileName(Path.TrimEndingDirectorySeparator(path));

    /// <summary>
    /// Writes a sample or the report, and only warns if that fails, as it does on Windows while a player has the file
    /// open.
    /// </summary>
    private void WriteOrWarn(Action write)
    {
        try
        {
            write();
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            if (warnings.Add(e.Message))
                job.Log($"Warning: {e.Message} Training goes on.");
        }
    }

    private List<Sample> WriteSamples(float[] weights)
    {
        try
        {
            List<Sample> generated = Sample.Generate(job, corpus, start.Statistics, weights);
            foreach ((string name, _, Waveform synthetic) in generated)
            {
                TensorPrimitives.Divide(synthetic.Samples, Gain.Factor(start.State.TargetGainDb), synthetic.Samples);
                string path = Path.Combine(job.Folder.Samples, name + ".wav");
                ISampleSource audible = Sample.Audible(synthetic);
                WriteOrWarn(() => AtomicFile.Write(path, stream => WavWriter.Write(stream, audible, asFloat: false)));
            }
            return generated;
        }
        catch (DeviceMemoryException)
        {
            job.Log($"Training leaves too little memory to generate samples, and goes on without them.");
            return [];
        }
    }

    private void WriteReport(Score score)
    {
        string model = Invariant($"step {score.Step}");
        var page = new ReportPage($"Training {NameOf(job.Folder.Root)}")
        {
            Notes =
            [
                $"The recipe {job.Recipe.Name}, on {corpus.DescribeTraining()}.",
                Invariant($"The model is that of {model}, with a validation loss of {score.Loss:F4}."),
            ],
            Curves = [new("training", metrics.Training.Points), new("validation", metrics.Validation.Points)],
            Utterances = samples.ConvertAll(
                sample => new Evaluation.Utterance(sample.Name, sample.Natural, [new(model, sample.Synthetic)])),
        };
        page.Write(job.Folder.Report);
    }

    /// <summary>
    /// The metadata of a saved model. It holds no time or path, so that the same run gives the same bytes.
    /// </summary>
    private Dictionary<string, string> Provenance(long step)
    {
        var provenance = new Dictionary<string, string>
        {
            ["source"] = SourceOf(job.Recipe),
            ["data"] = corpus.DescribeTraining(),
            ["steps"] = Invariant($"{step}"),
            ["seed"] = Invariant($"{start.State.Seed}"),
        };
        if (job.Options.InitialModel is { } initial)
            provenance["fine_tuned_from"] = NameOf(initial);
        string credit = string.Join(' ', new[] { job.InheritedCredit, job.Options.Credit }.Distinct()).Trim();
        if (credit.Length > 0)
            provenance["credit"] = credit;
        return provenance;
    }
}
