namespace Nsf.Recipes;

/// <summary>Compares two recipes key by key.</summary>
internal static class RecipeChanges
{
    /// <summary>The keys of the network and features that differ, as <c>filter.stages (5, not 3)</c>.</summary>
    public static List<string> InModel(Recipe first, Recipe second) =>
    [
        .. Describe(WithF0RangeOf(second.Features, first.Features), second.Features, "features."),
        .. Describe(first.Network, second.Network, ""),
    ];

    /// <summary>
    /// The keys that differ in the F0 tracker's range, the losses, the training, the augmentation, the conventions
    /// and the discriminators.
    /// </summary>
    public static List<string> InTraining(Recipe first, Recipe second) =>
    [
        .. Describe(WithF0RangeOf(first.Features, second.Features), second.Features, "features."),
        .. first.Losses.SequenceEqual(second.Losses) ? Array.Empty<string>() : ["loss"],
        .. Describe(first.Training, second.Training, "training."),
        .. Describe(first.Settings.Augmentation, second.Settings.Augmentation, "augmentation."),
        .. Describe(first.Settings.Conventions, second.Settings.Conventions, "conventions."),
        .. InAdversarial(first.Settings.Adversarial, second.Settings.Adversarial),
    ];

    /// <summary>The keys that differ between two <c>[adversarial]</c> tables, of which either may be absent.</summary>
    public static IEnumerable<string> InAdversarial(AdversarialSettings? first, AdversarialSettings? second) =>
        Describe(new RecipeSettings { Adversarial = first }, new RecipeSettings { Adversarial = second }, "");

    /// <summary>The keys that differ between two tables of one type, and how each does in the first.</summary>
    public static IEnumerable<(string Key, string Difference)> Compare(
        RecipeTable first, RecipeTable second, string prefix) =>
        first.Keys().Zip(second.Keys(), (one, other) => (one.Value, other.Value) switch
        {
            (RecipeTable table, RecipeTable otherTable) => Compare(table, otherTable, $"{prefix}{one.Name}."),
            (RecipeTable, null) => [($"[{one.Name}]", "present")],
            (null, RecipeTable) => [($"[{one.Name}]", "absent")],
            _ when TomlWriter.Format(one.Value) == TomlWriter.Format(other.Value) => [],
            _ => [(prefix + one.Name, $"{TomlWriter.Format(one.Value)}, not {TomlWriter.Format(other.Value)}")],
        }).SelectMany(changes => changes);

    private static IEnumerable<string> Describe(RecipeTable first, RecipeTable second, string prefix) =>
        Compare(first, second, prefix).Select(change => $"{change.Key} ({change.Difference})");

    /// <summary>
    /// Copies the F0 tracker's range from one set of features to another. The range counts as a training setting,
    /// because F0 means the same to a network whatever range was searched for it.
    /// </summary>
    private static FeatureSettings WithF0RangeOf(FeatureSettings range, FeatureSettings rest) =>
        rest with { F0LowestHz = range.F0LowestHz, F0HighestHz = range.F0HighestHz };
}
