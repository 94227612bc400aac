using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>The tables of a recipe that decide a network's graph: the source, and those of each family.</summary>
internal sealed record NetworkSettings : RecipeTable
{
    public SourceSettings Source { get; init; } = new();

    public PaperSettings Paper { get; init; } = new();

    public SpectralStagesSettings? SpectralStages { get; init; }

    public HifiGanSettings? Hifigan { get; init; }

    /// <summary>The tables that choose a family, such as <c>[hifigan]</c>. A valid recipe has at most one.</summary>
    public IEnumerable<SettingKey> FamilyTables => Keys().Where(key => key.Value is IFamilySettings);

    /// <summary>The family whose table the recipe has, or else the paper's.</summary>
    public IFamilySettings Family => (IFamilySettings?)FamilyTables.FirstOrDefault()?.Value ?? Paper;

    /// <inheritdoc cref="IFamilySettings.TakesPitchFromMels"/>
    public bool TakesPitchFromMels => Family.TakesPitchFromMels;

    /// <summary>Whether the same weights serve every log-mel convention.</summary>
    public bool TakesAnyConvention => SpectralStages is { AnyConvention: true };

    /// <inheritdoc cref="SpectralStagesSettings.EstimatesF0"/>
    public bool EstimatesF0 => SpectralStages is { EstimatesF0: true };

    /// <inheritdoc cref="SpectralStagesSettings.Causal"/>
    public bool IsCausal => SpectralStages is { Causal: true };

    public override NetworkSettings Visit(KeyVisitor keys) => new()
    {
        Source = keys.Table(Source),
        Paper = Paper.Visit(keys),
        SpectralStages = keys.Table(SpectralStages),
        Hifigan = keys.Table(Hifigan),
    };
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
