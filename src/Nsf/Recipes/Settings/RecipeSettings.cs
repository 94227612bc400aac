namespace Nsf.Recipes;

/// <summary>A recipe's top-level table.</summary>
internal sealed record RecipeSettings : RecipeTable
{
    public FeatureSettings Features { get; init; } = new();

    public NetworkSettings Network { get; init; } = new();

    public IReadOnlyList<LossSettings> Loss { get; init; } = LossSettings.Paper;

    public TrainingSettings Training { get; init; } = new();

    public AugmentationSettings Augmentation { get; init; } = new();

    public ConventionSettings Conventions { get; init; } = new();

    public AdversarialSettings? Adversarial { get; init; }

    public override RecipeSettings Visit(KeyVisitor keys) => new()
    {
        Features = keys.Table(Features),
        Network = Network.Visit(keys),
        Loss = keys.Tables(Loss),
        Training = keys.Table(Training),
        Augmentation = keys.Table(Augmentation),
        Conventions = keys.Table(Conventions),
        Adversarial = keys.Table(Adversarial),
    };
}
