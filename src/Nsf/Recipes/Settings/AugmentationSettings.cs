using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>The <c>[augmentation]</c> table: the share of training segments that get each random change.</summary>
internal sealed record AugmentationSettings : RecipeTable
{
    /// <summary>The echoes of a small room are added to the recording.</summary>
    public double Reverberation { get; init; }

    /// <summary>Steady noise is added to the recording.</summary>
    public double Noise { get; init; }

    /// <summary>The recording loses its highest frequencies.</summary>
    public double LowPass { get; init; }

    /// <summary>The spectral features are smoothed, as an acoustic model smooths them.</summary>
    public double Blur { get; init; }

    /// <summary>The log-mels are smoothed further, and most at the top, as real predictions are.</summary>
    public double Oversmoothing { get; init; }

    /// <summary>F0's unvoiced gaps are filled, as a singing-synthesis editor such as OpenUtau fills them.</summary>
    public double FillF0 { get; init; }

    /// <summary>The model is given no F0 at all, and has to do with its own estimate.</summary>
    public double DropF0 { get; init; }

    public override AugmentationSettings Visit(KeyVisitor keys) => new()
    {
        Reverberation = keys.Of(Reverberation),
        Noise = keys.Of(Noise),
        LowPass = keys.Of(LowPass),
        Blur = keys.Of(Blur),
        Oversmoothing = keys.Of(Oversmoothing),
        FillF0 = keys.Of(FillF0),
        DropF0 = keys.Of(DropF0),
    };

    public IEnumerable<string?> Check(FeatureKind features)
    {
        foreach (SettingKey key in Keys())
            yield return Within($"augmentation.{key.Name}", (double)key.Value!, 0, 1);
        yield return Require(
            features == FeatureKind.Mel || Reverberation + Noise + LowPass == 0,
            $"augmentation.reverberation, augmentation.noise and augmentation.low_pass need features.kind to be mel.");
        yield return Require(
            features == FeatureKind.Mel || Oversmoothing == 0,
            $"augmentation.oversmoothing needs features.kind to be mel.");
    }
}
