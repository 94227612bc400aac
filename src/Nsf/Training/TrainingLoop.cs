using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>One invocation of a run: its steps, validations and checkpoints. Every rank takes the same path.</summary>
internal sealed class TrainingLoop : IDisposable
{
    /// <summary>
    /// After this many consecutive steps with a loss or gradient that is not finite, training has diverged.
    /// </summary>
    public const int MostSkippedInARow = 10;

    private readonly TrainingJob job;
    private readonly Stepper stepper;
    private readonly BatchReader batches;
    private readonly Validation validation;
    private readonly RunOutput? output; // on the first rank only
    private readonly ProgressClock clock;
    private RunState state;
    private float[] bestWeights;
    private bool checkpointIsDue;

    public TrainingLoop(TrainingJob job, Corpus corpus, Stepper stepper, Checkpoint start)
    {
        (this.job, this.stepper, state) = (job, stepper, start.State);
        stepper.Load(start.Arrays);
        bestWeights = start.Arrays[Checkpoint.Best];
        batches = new BatchReader(job, corpus.Training, state.Seed)
        {
            GainDb = (job.Settings.GainDb[0], job.Settings.GainDb[1]),
            TargetGainDb = state.TargetGainDb,
            Augmentation = job.Recipe.Settings.Augmentation,
        };
        validation = new Validation(job, corpus, state.TargetGainDb);
        output = job.Ranks.IsFirst ? new RunOutput(job, corpus, start) : null;
        clock = new ProgressClock(job, state);
    }

    private TrainingSettings Settings => job.Settings;

    public TrainingResult Run()
    {
        if (state.Best is null)
        {
            // The starting weights are the first best, so fine-tuning never returns a model that scores worse.
            state = state with { Best = Validate() ?? throw Diverged("The validation loss is not finite") };
            bestWeights = stepper.ModelWeights();
            SaveCheckpoint();
        }
        return Finish(TakeSteps());
    }

    public void Dispose() => output?.Dispose();

    private TrainingStop TakeSteps()
    {
        Batch batch = batches.Read(state.Step + 1);
        for (bool stopAsked = false; ;)
        {
            if (state.Step >= job.LastStep)
                return TrainingStop.LastStep;
            if (Settings.Patience > 0 && state.SinceBest >= Settings.Patience)
                return TrainingStop.NoImprovement;
            if (stopAsked)
                return job.Cancellation.IsCancellationRequested ? TrainingStop.Cancelled : TrainingStop.TimeLimit;

            stepper.Begin(batch);
            batch = batches.Read(state.Step + 2); // while a GPU is busy
            StepResult result = stepper.Measure(job.Cancellation.IsCancellationRequested || clock.IsTimeUp);
            stopAsked = result.StopAsked;

            // A checkpoint waits until its weights have given a finite step, so that it is one to go back to.
            if (checkpointIsDue && result.IsFinite)
                SaveCheckpoint();
            Apply(result);
            checkpointIsDue |= state.Step % Settings.CheckpointEvery == 0;
            if (state.Step % Settings.ValidateEvery == 0)
                TrackBest(Validate());
            job.Report(clock.After(state, result));
        }
    }

    private void Apply(StepResult result)
    {
        state = state with
        {
            Step = state.Step + 1,
            Updates = state.Updates + (result.IsFinite ? 1 : 0),
            SkippedInARow = result.IsFinite ? 0 : state.SkippedInARow + 1,
            Seconds = clock.Seconds,
        };
        double learningRate = Schedule.LearningRate(Settings, state.Step);
        output?.Metrics.AddStep(state, result, learningRate);
        if (result.IsFinite)
        {
            stepper.Update(learningRate, state.Updates);
            return;
        }
        string files = string.Join(", ", batches.FilesOf(state.Step));
        job.Log($"Step {state.Step} was skipped: its loss or gradient is not finite. Its batch came from {files}.");
        if (state.SkippedInARow >= MostSkippedInARow)
            throw Diverged($"{MostSkippedInARow} steps in a row were not finite");
    }

    /// <summary>Measures and logs the validation loss. Returns null if it is not finite.</summary>
    private Score? Validate()
    {
        float[] terms = stepper.Score(validation.Batches);
        float loss = terms.Sum();
        state = state with { ValidatedAt = state.Step, Latest = float.IsFinite(loss) ? new(state.Step, loss) : null };
        output?.Metrics.AddValidation(state, terms);
        job.Log($"Step {state.Step}: validation loss {loss:F4}{(state.LatestIsBest ? ", the best so far" : "")}.");
        return state.Latest;
    }

    private void TrackBest(Score? score)
    {
        if (state.LatestIsBest)
        {
            state = state with { Best = score, SinceBest = 0 };
            bestWeights = stepper.ModelWeights();
            output?.SaveModel(bestWeights, score!);
        }
        else
        {
            state = state with { SinceBest = state.SinceBest + 1 };
        }
        output?.UpdateReportIfDue(bestWeights, state.Best!);
    }

    private TrainingResult Finish(TrainingStop stop)
    {
        if ((state.ValidatedAt == state.Step ? state.Latest : Validate()) is not { } latest)
            throw Diverged("The validation loss is not finite");
        SaveCheckpoint();

        (float[] weights, Score score) =
            state.LatestIsBest ? (stepper.ModelWeights(), latest) : (bestWeights, state.Best!);
        output?.SaveModel(weights, score);
        if (stop != TrainingStop.Cancelled)
            output?.UpdateReport(weights, score);
        if (job.Ranks.Count > 1)
        {
            bool same = job.Ranks.Agree(Digest.Of(stepper.ModelWeights()));
            job.Log($"The {job.Ranks.Count} ranks ended with {(same ? "identical" : "different")} weights.");
        }
        return new TrainingResult(job.Folder.Model, state.Step, stop)
        {
            ModelStep = score.Step,
            ValidationLoss = score.Loss,
        };
    }

    private void SaveCheckpoint()
    {
        output?.SaveCheckpoint(
            new Dictionary<string, float[]>(stepper.Save()) { [Checkpoint.Best] = bestWeights }, state);
        checkpointIsDue = false;
    }

    private NotFiniteNumberException Diverged(string symptom) => new(
        $"{symptom}, so training stopped at step {state.Step}. The last good checkpoint stays in "
        + $"{job.Folder.Checkpoints}. Resume from it with a lower training.learning_rate or training.clip_norm.");
}
