using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Synthesis;
using Nsf.Training;
using static System.FormattableString;

namespace Nsf;

/// <summary>Trains vocoders. Calls with different run folders may run at the same time.</summary>
public static class Trainer
{
    /// <summary>Trains a model, or resumes the run that the run folder holds. It blocks until training stops.</summary>
    /// <param name="recipe">The features, network, losses and schedule.</param>
    /// <param name="options">The data, the run folder and when to stop.</param>
    /// <param name="progress">Is told of every file prepared and every step, never from two threads at once.</param>
    /// <param name="cancellation">Once steps have begun, this saves the run and returns as usual.</param>
    /// <exception cref="InvalidDataException">No data is usable, or the run folder holds a different model.</exception>
    /// <exception cref="IOException">A file cannot be read or written, or the run folder is in use.</exception>
    /// <exception cref="DeviceException">The device fails, or has too little memory.</exception>
    /// <exception cref="NotFiniteNumberException">Training diverged. The last good checkpoint is kept.</exception>
    /// <exception cref="OperationCanceledException">It was cancelled while the data was being prepared.</exception>
    public static TrainingResult Train(
        Recipe recipe,
        TrainingOptions options,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(recipe);
        CheckOptions(options);
        string bundledBase = Digest.Of([recipe.BundledBase]);
        recipe = Resume.RecipeOfRun(recipe, bundledBase, options);
        CheckBatch(recipe.Training.BatchSize, options.Ranks);
        Model? initial = options.InitialModel is { } path ? FineTuning.Adapt(ModelChoice.Read(path), recipe) : null;
        Device device = options.Device ?? new CpuDevice();
        using IBackend backend = device.Open(trusted: new CpuDevice());
        var job = new TrainingJob(initial is null ? recipe : FineTuning.Combine(recipe, initial), options, backend)
        {
            InheritedCredit = initial?.Provenance.GetValueOrDefault("credit"),
            BundledBase = bundledBase,
            Progress = progress,
            Cancellation = cancellation,
        };
        if (RecipeChanges.InModel(job.Recipe, recipe) is [_, ..] changes)
            job.Log($"The initial model overrides the recipe's {string.Join(", ", changes)}.");
        CheckMemory(job, device);
        RankAgreement.CheckOptions(job, initial);

        using IDisposable? runLock = job.Ranks.IsFirst ? job.Folder.Lock() : null;
        if (job.Ranks.IsFirst)
            job.Folder.RemoveUnfinishedFiles();
        using CacheCleaner? cache = job.Ranks.IsFirst ? new CacheCleaner(job.CacheFolder) : null;
        job.Ranks.WaitForAll();
        return Run(job, initial, device, cache);
    }

    private static TrainingResult Run(TrainingJob job, Model? initial, Device device, CacheCleaner? cache)
    {
        Checkpoint? resumed = Resume.Find(job);
        var builder = new CorpusBuilder(job);
        Corpus corpus = builder.Build();
        RankAgreement.CheckData(job, corpus, resumed);
        if (cache?.RemoveStale(builder.Clips, isShared: job.Options.CacheFolder is not null) is > 0 and int removed)
            job.Log($"Removed {Corpus.CountFiles(removed)} of stale features from {job.CacheFolder}.");
        Checkpoint start = resumed is null
            ? Begin(job, corpus, initial)
            : resumed with { State = Resume.Continue(job, resumed.State, corpus) };

        using var step = TrainingStep.Allocate(job.Step, start.Statistics, job.Backend, job.Options.Memory);
        LogSetup(job, step.Memory, device);
        using var run = new TrainingRun(job, corpus, step, start);
        return run.Run();
    }

    /// <summary>A new run, as its checkpoint before step 1.</summary>
    private static Checkpoint Begin(TrainingJob job, Corpus corpus, Model? initial)
    {
        Graph graph = job.Network.Graph;
        FeatureStatistics statistics = initial?.Statistics ?? corpus.MeasureStatistics();
        float[] weights = initial is null
            ? job.Network.Family.StartingWeights(job.Options.Seed)
            : ModelWeights.Flatten(initial.Weights, graph, job.Options.InitialModel!);
        if (initial is not null)
            FineTuning.CheckGivenFeatures(job, corpus, statistics);
        var state = new RunState
        {
            Seed = job.Options.Seed,
            BundledBase = job.BundledBase,
            TargetGainDb = initial is null ? 0 : FineTuning.MeasureTargetGainDb(job, corpus, statistics, weights),
            Data = corpus.TrainingDigest,
            ValidationFingerprint = Validation.Fingerprint(job, corpus),
        };
        var arrays = new SavedArrays { [Trainable.Weights] = weights, [Checkpoint.Best] = weights };
        return new Checkpoint(job.Recipe, statistics, new() { [Trainable.Generator] = arrays }, state);
    }

    private static void CheckOptions(TrainingOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        ArgumentException.ThrowIfNullOrEmpty(options.Data);
        ArgumentException.ThrowIfNullOrEmpty(options.RunFolder);
        ArgumentOutOfRangeException.ThrowIfNegative(options.Steps ?? 0, nameof(options.Steps));
        ArgumentOutOfRangeException.ThrowIfLessThan(options.TimeLimit ?? default, default, nameof(options.TimeLimit));
        ArgumentOutOfRangeException.ThrowIfNegative(options.ExtractionThreads);
    }

    private static void CheckBatch(int batchSize, Ranks ranks)
    {
        if (batchSize % ranks.Count != 0)
        {
            throw new InvalidDataException(
                $"training.batch_size is {batchSize}, which {ranks.Count} MPI ranks cannot share evenly. "
                + "Make it a multiple of the number of ranks.");
        }
    }

    /// <summary>A recipe that is too large fails here, before a long extraction.</summary>
    private static void CheckMemory(TrainingJob job, Device device)
    {
        MemoryMode leanest = job.Options.Memory == MemoryMode.Normal ? MemoryMode.Normal : MemoryMode.Save;
        (long needed, long free) = (job.Step.BytesNeeded(leanest), job.Backend.FreeBytes);
        if (needed <= free)
            return;
        string remedy = (leanest == MemoryMode.Normal ? "Use memory-save mode, or lower " : "Lower ")
            + "training.batch_size or training.segment_length, or use a smaller network.";
        string shortage = Invariant($"{needed / 1e6:N0} MB are needed and {free / 1e6:N0} MB are free");
        throw new DeviceException($"{job.Recipe.Name} is too large to train on {device.Name}: {shortage}. {remedy}");
    }

    private static void LogSetup(TrainingJob job, MemoryMode mode, Device device)
    {
        int WeightsOf(string name) => job.Step.Trainables[name].Graph.Parameters.Sum(parameter => parameter.Length);
        string ranks = job.Ranks.Count > 1 ? $", the first of {job.Ranks.Count} MPI ranks" : "";
        string memory = mode == MemoryMode.Save ? ", in memory-save mode" : "";
        job.Log($"Training {WeightsOf(Trainable.Generator):N0} weights on {device}{ranks}{memory}.");
        if (job.Recipe.Settings.Adversarial is { StartStep: int first })
            job.Log($"Discriminators of {WeightsOf(Trainable.Discriminators):N0} weights learn from step {first} on.");
        if (mode == MemoryMode.Save && job.Options.Memory == MemoryMode.Auto)
        {
            long needed = job.Step.BytesNeeded(MemoryMode.Normal);
            long free = job.Backend.FreeBytes + job.Step.BytesNeeded(MemoryMode.Save);
            job.Log($"Normal mode would need {needed / 1e6:N0} MB, and {free / 1e6:N0} MB were free.");
        }
        if (!job.Ranks.Agree(device.Description))
            job.Log($"The ranks are on different kinds of device, and the slowest sets the pace.");
    }
}
