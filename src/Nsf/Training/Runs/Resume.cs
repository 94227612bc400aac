using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>Finds where a run left off, and decides whether it may go on from there.</summary>
internal static class Resume
{
    /// <summary>
    /// The recipe to train with. If the bundled recipe behind a run has changed since the run began, as it may in a
    /// new release, the run's stored recipe takes the bundled one's place. The user's own keys still apply.
    /// </summary>
    public static Recipe RecipeOfRun(Recipe recipe, string bundledBase, TrainingOptions options)
    {
        var folder = new RunFolder(options.RunFolder);
        Checkpoint? newest = folder.CheckpointSteps()
            .Select(step => TryRead(folder.CheckpointAt(step), job: null))
            .FirstOrDefault(checkpoint => checkpoint is not null);
        if (newest is null || newest.Source != RunOutput.SourceOf(recipe) || newest.State.BundledBase == bundledBase)
            return recipe;
        Recipe kept = recipe.RebasedOn(newest.Recipe);
        if (options.Ranks.IsFirst && kept.ToToml() != recipe.ToToml())
        {
            options.Log?.Invoke(
                $"The recipe {recipe.Name} has changed since the run began, and the run keeps its own.");
        }
        return kept;
    }

    /// <summary>Reads the newest checkpoint that is not damaged. Returns null for a new run.</summary>
    public static Checkpoint? Find(TrainingJob job)
    {
        RunFolder folder = job.Folder;
        List<long> steps = folder.CheckpointSteps();
        foreach (long step in steps)
        {
            if (TryRead(folder.CheckpointAt(step), job) is not { } checkpoint)
                continue;
            CheckRecipe(job, checkpoint.Recipe);
            return checkpoint;
        }
        if (steps.Count > 0 || File.Exists(folder.Model))
        {
            throw new InvalidDataException(
                $"{folder.Root} holds a run, but no whole checkpoint to resume it from. Choose another folder; "
                + $"--init {folder.Model} starts from this run's model, if it has one.");
        }
        return null;
    }

    /// <summary>The checkpoint's state, brought into line with this invocation's seed and data.</summary>
    public static RunState Continue(TrainingJob job, RunState state, Corpus corpus)
    {
        job.Log($"Resuming {job.Folder.Root} from step {state.Step}.");
        if (state.Seed != job.Options.Seed)
            job.Log($"The seed was {state.Seed}, and from here on is {job.Options.Seed}.");
        if (state.Data != corpus.TrainingDigest)
            job.Log($"The training data has changed, so batches come in a new order.");

        string fingerprint = Validation.Fingerprint(job, corpus);
        if (state.ValidationFingerprint != fingerprint)
        {
            job.Log($"Validation has changed, so earlier scores no longer count towards the best model.");
            state = state with { ValidatedAt = -1, Latest = null, Best = null, SinceBest = 0 };
        }
        return state with
        {
            Seed = job.Options.Seed,
            Data = corpus.TrainingDigest,
            ValidationFingerprint = fingerprint,
        };
    }

    private static Checkpoint? TryRead(string path, TrainingJob? job)
    {
        try
        {
            return Checkpoint.Read(path);
        }
        catch (InvalidDataException e) when (!LaterVersion.Caused(e))
        {
            job?.Log($"Passing over the checkpoint {Path.GetFileName(path)}. {e.Message}");
            return null;
        }
    }

    private static void CheckRecipe(TrainingJob job, Recipe earlier)
    {
        List<string> model = RecipeChanges.InModel(earlier, job.Recipe);
        if (earlier.Training.Optimiser != job.Settings.Optimiser)
            model.Add("training.optimiser");
        if (earlier.Settings.Adversarial is { } trained)
            model.AddRange(RecipeChanges.InAdversarial(trained.Sizes, job.Recipe.Settings.Adversarial?.Sizes));
        if (model.Count > 0)
        {
            throw new InvalidDataException(
                $"The run in {job.Folder.Root} cannot resume with this recipe. It was started with a different "
                + $"{string.Join(", ", model)}. Use its recipe, or choose another folder.");
        }
        if (RecipeChanges.InTraining(earlier, job.Recipe) is [_, ..] changes)
            job.Log($"The recipe's new values apply from here on. The run had another {string.Join(", ", changes)}.");
    }
}
