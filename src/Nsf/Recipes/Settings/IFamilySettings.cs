namespace Nsf.Recipes;

/// <summary>The settings of one model family, which are a property of <see cref="NetworkSettings"/>.</summary>
internal interface IFamilySettings
{
    /// <summary>
    /// Whether its models follow the harmonics in the log-mels, even against the F0 that they are given.
    /// </summary>
    bool TakesPitchFromMels { get; }

    /// <summary>
    /// Whether its models speak at any F0 that they are given, with log-mels of another. Those that take their pitch
    /// from the log-mels do, as their graph retunes them.
    /// </summary>
    bool IsPitchControllable => TakesPitchFromMels;

    /// <summary>
    /// Checks the family's keys, giving an error message or null for each <see cref="Rule"/>. The recipe's features
    /// have been resolved.
    /// </summary>
    IEnumerable<string?> Check(RecipeSettings recipe);
}
