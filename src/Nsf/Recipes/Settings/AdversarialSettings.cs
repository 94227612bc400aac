using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>
/// The <c>[adversarial]</c> table: discriminators to train against, beside the recipe's losses. The defaults are the
/// published ones.
/// </summary>
internal sealed record AdversarialSettings : RecipeTable
{
    /// <summary>Each period, in samples, has a discriminator.</summary>
    public IReadOnlyList<int> Periods { get; init; } = [2, 3, 5, 7, 11];

    /// <summary>The channels of each hidden layer of a period's discriminator. All but the last are strided.</summary>
    public IReadOnlyList<int> PeriodChannels { get; init; } = [32, 128, 512, 1024, 1024];

    /// <summary>Each resolution has a discriminator, and is a DFT's size, a hop and a window's length.</summary>
    public IReadOnlyList<IReadOnlyList<int>> Resolutions { get; init; } =
        [[1024, 120, 600], [2048, 240, 1200], [512, 50, 240]];

    /// <summary>The channels of every hidden layer of a resolution's discriminator.</summary>
    public int ResolutionChannels { get; init; } = 32;

    /// <summary>Multiplies all that the discriminators add to the generator's loss.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>The weight of feature matching, beside the least-squares loss.</summary>
    public double FeatureMatching { get; init; } = 2;

    /// <summary>The first step at which the discriminators learn.</summary>
    public int StartStep { get; init; } = 1;

    /// <summary>The steps for which they learn before the generator is trained against them.</summary>
    public int HeadStart { get; init; }

    /// <summary>The discriminators' rate, for Adam. It follows the warm-up and the decay of the generator's.</summary>
    public double LearningRate { get; init; } = 2e-4;

    public double Beta1 { get; init; } = 0.8;

    public double Beta2 { get; init; } = 0.99;

    /// <summary>The keys that decide the discriminators' weights, with all others at their defaults.</summary>
    public AdversarialSettings Sizes => new()
    {
        Periods = Periods,
        PeriodChannels = PeriodChannels,
        Resolutions = Resolutions,
        ResolutionChannels = ResolutionChannels,
    };

    public bool TrainsGeneratorAt(long step) => step >= (long)StartStep + HeadStart;

    public override AdversarialSettings Visit(KeyVisitor keys) => new()
    {
        Periods = keys.Of(Periods),
        PeriodChannels = keys.Of(PeriodChannels),
        Resolutions = keys.Of(Resolutions),
        ResolutionChannels = keys.Of(ResolutionChannels),
        Weight = keys.Of(Weight),
        FeatureMatching = keys.Of(FeatureMatching),
        StartStep = keys.Of(StartStep),
        HeadStart = keys.Of(HeadStart),
        LearningRate = keys.Of(LearningRate),
        Beta1 = keys.Of(Beta1),
        Beta2 = keys.Of(Beta2),
    };

    public IEnumerable<string?> Check(RecipeSettings recipe)
    {
        yield return Require(
            recipe.Network.Paper.Wavenet.Output == WavenetOutput.None,
            $"[adversarial] needs wavenet.output to be none, since a WaveNet makes no waveform while it trains.");
        yield return Within(
            "the length of adversarial.periods and adversarial.resolutions together",
            Periods.Count + Resolutions.Count, 1, 64);
        foreach (int period in Periods)
            yield return Within("an item of adversarial.periods", period, 1, LongestFrame);
        yield return Within("the length of adversarial.period_channels", PeriodChannels.Count, 1, 16);
        foreach (int channels in PeriodChannels)
            yield return Within("an item of adversarial.period_channels", channels, 1, MostChannels);
        foreach (IReadOnlyList<int> resolution in Resolutions)
        {
            yield return Require(
                resolution is [int size, > 0 and int hop, > 0 and int window] && Math.Max(hop, window) <= size,
                $"each item of adversarial.resolutions must be a DFT's size, then a hop and a window within it.");
            yield return DftSize("a DFT's size in adversarial.resolutions", resolution[0]);
        }
        yield return Within("adversarial.resolution_channels", ResolutionChannels, 1, 1024);
        yield return AtLeast("adversarial.weight", Weight, 0);
        yield return AtLeast("adversarial.feature_matching", FeatureMatching, 0);
        yield return AtLeast("adversarial.start_step", StartStep, 1);
        yield return AtLeast("adversarial.head_start", HeadStart, 0);
        yield return Positive("adversarial.learning_rate", LearningRate);
        yield return Fraction("adversarial.beta1", Beta1);
        yield return Fraction("adversarial.beta2", Beta2);
    }
}
