using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>One invocation of a run: its steps, validations and checkpoints. Every rank takes the same path.</summary>
internal sealed class TrainingRun : IDisposable
{
    /// <summary>
    /// After this many consecutive steps with a loss or gradient that is not finite, training has diverged.
    /// </summary>
    public const int MostSkippedInARow = 10;

    private readonly TrainingJob job;
    private readonly TrainingStep step;
    private readonly BatchReader batches;
    private readonly Validation validation;
    private readonly RunOutput? output; // on the first rank only
    private readonly ProgressClock clock;
    private RunState state;
    private float[] bestWeights;
    private bool checkpointIsDue;

    public TrainingRun(TrainingJob job, Corpus corpus, TrainingStep step, Checkpoint start)
    {
        (this.job, this.step, state) = (job, step, start.State);
        step.Load(start.Trainables, state.Seed);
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

    /// <summary>
    /// A generator that is trained against discriminators gives up some validation loss to please them, so from then on
    /// the run's model is its latest, and not its best.
    /// </summary>
    private bool KeepsLatest => job.Recipe.Settings.Adversarial?.TrainsGeneratorAt(state.Step) == true;

    private bool LatestIsModel => KeepsLatest ? state.Latest is not null : state.LatestIsBest;

    public TrainingResult Run()
    {
        if (state.Best is null)
        {
            // The starting weights are the first best, so fine-tuning never returns a model that scores worse.
            state = state with { Best = Validate() ?? throw Diverged("The validation loss is not finite") };
            bestWeights = step.ModelWeights();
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

            // A checkpoint waits until its weights have given a finite step, so that it is one to go back to.
            Dictionary<string, SavedArrays>? due = checkpointIsDue && output is not null ? step.Save() : null;
            step.Begin(batch, state);
            batch = batches.Read(state.Step + 2); // while a GPU is busy
            StepResult result = step.Measure(
                new Wishes(job.Cancellation.IsCancellationRequested || clock.IsTimeUp, clock.IsValidationDue));
            stopAsked = result.Wishes.Stop;
            if (due is not null && result.IsFinite)
                SaveCheckpoint(due);
            Apply(result);
            checkpointIsDue |= state.Step % Settings.CheckpointEvery == 0;
            if (state.Step % Settings.ValidateEvery == 0)
                TrackBest(Validate());
            else if (result.Wishes.Validate && !stopAsked)
                ValidateForCurves();
            job.Report(clock.After(state, result));
        }
    }

    private void Apply(StepResult result)
    {
        state = state with
        {
            Step = state.Step + 1,
            Updates = state.Updates + (result.IsFinite ? 1 : 0),
            DiscriminatorUpdates = state.DiscriminatorUpdates
                + (float.IsFinite(result.Discriminators?.GradientNorm ?? float.NaN) ? 1 : 0),
            SkippedInARow = result.IsFinite ? 0 : state.SkippedInARow + 1,
            Seconds = clock.Seconds,
        };
        output?.AddStep(state, result);
        if (result.IsFinite)
        {
            step.Update(state.Updates);
            return;
        }
        string files = string.Join(", ", batches.FilesOf(state.Step));
        job.Log($"Step {state.Step} was skipped: its loss or gradient is not finite. Its batch came from {files}.");
        if (state.SkippedInARow >= MostSkippedInARow)
            throw Diverged($"{MostSkippedInARow} steps in a row were not finite");
    }

    /// <summary>Measures and logs the validation loss. Returns null if it is not finite.</summary>
    private Score? Validate(bool counts = true)
    {
        float[] terms = clock.TimeValidation(() => step.Score(validation.Batches));
        float loss = terms.Sum();
        state = state with { ValidatedAt = state.Step, Latest = float.IsFinite(loss) ? new(state.Step, loss) : null };
        output?.AddValidation(state, terms);
        string verdict = counts && !KeepsLatest && state.LatestIsBest ? ", the best so far" : "";
        job.Log($"Step {state.Step}: validation loss {loss:F4}{verdict}.");
        return state.Latest;
    }

    /// <summary>A validation on the timer. It chooses no model, or else the machine's speed would.</summary>
    private void ValidateForCurves()
    {
        Validate(counts: false);
        output?.UpdateReportIfDue(bestWeights, state.Best!, state.Step);
    }

    private void TrackBest(Score? score)
    {
        if (LatestIsModel)
        {
            state = state with { Best = score, SinceBest = 0 };
            bestWeights = step.ModelWeights();
            output?.SaveModel(bestWeights, score!);
        }
        else
        {
            state = state with { SinceBest = state.SinceBest + 1 };
        }
        output?.UpdateReportIfDue(bestWeights, state.Best!, state.Step);
    }

    private TrainingResult Finish(TrainingStop stop)
    {
        if ((state.ValidatedAt == state.Step ? state.Latest : Validate()) is not { } latest)
            throw Diverged("The validation loss is not finite");
        SaveCheckpoint();

        (float[] weights, Score score) =
            LatestIsModel ? (step.ModelWeights(), latest) : (bestWeights, state.Best!);
        output?.SaveModel(weights, score);
        if (stop != TrainingStop.Cancelled)
            output?.UpdateReport(weights, score, state.Step, isLast: true);
        if (job.Ranks.Count > 1)
        {
            bool same = job.Ranks.Agree(Digest.Of(step.ModelWeights()));
            job.Log($"The {job.Ranks.Count} ranks ended with {(same ? "identical" : "different")} weights.");
        }
        return new TrainingResult(job.Folder.Model, state.Step, stop)
        {
            ModelStep = score.Step,
            ValidationLoss = score.Loss,
        };
    }

    private void SaveCheckpoint(Dictionary<string, SavedArrays>? trainables = null)
    {
        if (output is null)
            return;
        trainables ??= step.Save();
        trainables[Trainable.Generator][Checkpoint.Best] = bestWeights;
        output.SaveCheckpoint(trainables, state);
        checkpointIsDue = false;
    }

    private NotFiniteNumberException Diverged(string symptom) => new(
        $"{symptom}, so training stopped at step {state.Step}. The last good checkpoint stays in "
        + $"{job.Folder.Checkpoints}. Resume from it with a lower training.learning_rate or training.clip_norm.");
}
