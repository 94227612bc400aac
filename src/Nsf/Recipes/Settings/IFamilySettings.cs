namespace Nsf.Recipes;

/// <summary>The settings of one model family, which are a property of <see cref="NetworkSettings"/>.</summary>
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
