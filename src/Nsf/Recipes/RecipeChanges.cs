using System.Collections;

namespace Nsf.Recipes;

/// <summary>Compares two recipes key by key.</summary>
internal static class RecipeChanges
{
    /// <summary>The keys of the network and features that differ, as <c>filter.stages (5, not 3)</c>.</summary>
    public static List<string> InModel(Recipe first, Recipe second) =>
    [
        .. Compare(WithF0RangeOf(second.Features, first.Features), second.Features, "features."),
        .. Compare(first.Network, second.Network, ""),
    ];

    /// <summary>
    /// The keys that differ in the F0 tracker's range, the losses, the training, the augmentation and the conventions.
    /// </summary>
    public static List<string> InTraining(Recipe first, Recipe second) =>
    [
        .. Compare(WithF0RangeOf(first.Features, second.Features), second.Features, "features."),
        .. first.Losses.SequenceEqual(second.Losses) ? Array.Empty<string>() : ["loss"],
        .. Compare(first.Training, second.Training, "training."),
        .. Compare(first.Settings.Augmentation, second.Settings.Augmentation, "augmentation."),
        .. Compare(first.Settings.Conventions, second.Settings.Conventions, "conventions."),
    ];

    /// <summary>The keys that differ between two settings records of one type.</summary>
    public static IEnumerable<string> Compare(object first, object second, string prefix) =>
        SettingKey.Of(first.GetType()).SelectMany(key =>
        {
            (object? one, object? other) = (key.Property.GetValue(first), key.Property.GetValue(second));
            if (key.IsFamilyTable && (one is null || other is null))
                return one == other ? [] : [$"[{key.Name}] ({(one is null ? "absent" : "present")})"];
            if (SettingKey.TableOf(key.Property.PropertyType) is not null && one is not IEnumerable)
                return Compare(one!, other!, $"{prefix}{key.Name}.");
            (string was, string now) = (TomlWriter.Format(one), TomlWriter.Format(other));
            return was == now ? [] : [$"{prefix}{key.Name} ({was}, not {now})"];
        });

    /// <summary>
    /// Copies the F0 tracker's range from one set of features to another. The range counts as a training setting,
    /// because F0 means the same to a network whatever range was searched for it.
    /// </summary>
    private static FeatureSettings WithF0RangeOf(FeatureSettings range, FeatureSettings rest) =>
        rest with { F0LowestHz = range.F0LowestHz, F0HighestHz = range.F0HighestHz };
}
