namespace Nsf.Recipes;

/// <summary>A recipe's top-level table. A property added here, or to any record below, becomes a key.</summary>
internal sealed record RecipeSettings
{
    public FeatureSettings Features { get; init; } = new();

    [Inline]
    public NetworkSettings Network { get; init; } = new();

    public IReadOnlyList<LossSettings> Loss { get; init; } = LossSettings.Paper;

    public TrainingSettings Training { get; init; } = new();

    public AugmentationSettings Augmentation { get; init; } = new();

    public ConventionSettings Conventions { get; init; } = new();
}
