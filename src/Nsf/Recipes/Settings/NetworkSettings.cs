using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>
/// The tables of a recipe that decide a network's graph. Each property here and below is a recipe key in snake_case,
/// and the defaults are the paper's model.
/// </summary>
internal sealed record NetworkSettings
{
    [PaperTable]
    public ConditionSettings Condition { get; init; } = new();

    public SourceSettings Source { get; init; } = new();

    [PaperTable]
    public FilterSettings Filter { get; init; } = new();

    [PaperTable]
    public NoiseBranchSettings NoiseBranch { get; init; } = new();

    [PaperTable]
    public WavenetSettings Wavenet { get; init; } = new();

    public SpectralStagesSettings? SpectralStages { get; init; }

    public HifiGanSettings? Hifigan { get; init; }

    /// <summary>The <see cref="IFamilySettings"/> tables that the recipe has. A valid recipe has at most one.</summary>
    public IEnumerable<(string Table, IFamilySettings Settings)> FamilyTables =>
        from key in SettingKey.Of(typeof(NetworkSettings))
        let table = key.Property.GetValue(this) as IFamilySettings
        where table is not null
        select (key.Name, table);

    /// <inheritdoc cref="IFamilySettings.TakesPitchFromMels"/>
    public bool TakesPitchFromMels => FamilyTables.Any(family => family.Settings.TakesPitchFromMels);

    /// <summary>Whether the same weights serve every log-mel convention.</summary>
    public bool TakesAnyConvention => SpectralStages is { AnyConvention: true };
}

/// <summary>What a network is given: frames of spectral features, each standing for a hop of samples.</summary>
/// <param name="SampleRate">Hz.</param>
/// <param name="Hop">Samples in a frame.</param>
/// <param name="Dimensions">Spectral features in a frame, F0 not counted.</param>
internal readonly record struct FeatureShape(int SampleRate, int Hop, int Dimensions)
{
    /// <summary>The features' definition, if they are log-mels.</summary>
    public MelSettings? Mel { get; init; }
}
