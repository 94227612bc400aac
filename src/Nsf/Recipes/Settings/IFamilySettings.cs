namespace Nsf.Recipes;

/// <summary>
/// The table of a model family that is not built from the paper's condition and filter modules. It is a nullable
/// property of <see cref="NetworkSettings"/>, and a recipe chooses the family by having the table.
/// </summary>
internal interface IFamilySettings
{
    /// <summary>
    /// Whether its models follow the harmonics in the log-mels, even against the F0 that they are given.
    /// </summary>
    bool TakesPitchFromMels { get; }

    /// <summary>
    /// Checks the family's keys, giving an error message or null for each <see cref="Rule"/>. The recipe's features
    /// have been resolved.
    /// </summary>
    IEnumerable<string?> Check(RecipeSettings recipe);
}

/// <summary>Marks a table of the paper's models, which a recipe with <see cref="IFamilySettings"/> lacks.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class PaperTableAttribute : Attribute;
