using System.Globalization;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>The recipe and options of one call of the trainer, and the values derived from them.</summary>
internal sealed class TrainingJob(Recipe recipe, TrainingOptions options, IBackend backend)
{
    public Recipe Recipe => recipe;

    public TrainingOptions Options => options;

    public IBackend Backend => backend;

    public IProgress<TrainingProgress>? Progress { private get; init; }

    public CancellationToken Cancellation { get; init; }

    /// <summary>The credit of the model being fine-tuned, if it has one.</summary>
    public string? InheritedCredit { get; init; }

    /// <inheritdoc cref="RunState.BundledBase"/>
    public string BundledBase { get; init; } = "";

    public Network Network { get; } = new(recipe.Network, recipe.Features.Shape);

    public Conventions Conventions { get; } = new(recipe.Settings);

    /// <summary>This rank's objective in each of the <see cref="Conventions"/>.</summary>
    public IReadOnlyList<Objective> Objectives => field ??=
    [
        .. Conventions.Recipes.Select(one => new Objective(
            one == recipe.Settings ? Network : new Network(one.Network, one.Features.Shape), one.Loss,
            RankBatchOf(one), one.Adversarial)),
    ];

    public StepSetup Step =>
        field ??= new(recipe.Settings, Objectives) { Precision = options.Precision, Ranks = Ranks };

    public RunFolder Folder { get; } = new(options.RunFolder);

    public string CacheFolder => options.CacheFolder ?? Folder.Cache;

    public TrainingSettings Settings => recipe.Training;

    public Ranks Ranks => options.Ranks;

    public long LastStep => options.Steps ?? Settings.Steps;

    /// <summary>The shape of this rank's part of each batch.</summary>
    public BatchShape RankBatch => RankBatchOf(recipe.Settings);

    public void Log(FormattableString sentence)
    {
        if (Ranks.IsFirst)
            options.Log?.Invoke(sentence.ToString(CultureInfo.InvariantCulture));
    }

    public void Report(TrainingProgress progress)
    {
        if (Ranks.IsFirst)
            Progress?.Report(progress);
    }

    private BatchShape RankBatchOf(RecipeSettings one) =>
        new(one.Training.BatchSize / Ranks.Count, (one.Training.SegmentLength - 1) / one.Features.Shape.Hop + 1);
}
