using Nsf.Signal;
using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>
/// The <c>[conventions]</c> table: the log-mel conventions that training steps take in place of <c>[features]</c>.
/// Where there are both presets and random ones, half of the steps take each kind.
/// </summary>
internal sealed record ConventionSettings : RecipeTable
{
    /// <summary>Names from <see cref="MelPresets"/>. One that is repeated is taken so much more often.</summary>
    public IReadOnlyList<string> Presets { get; init; } = [];

    /// <summary>Sample rates whose <see cref="FeatureSettings.OfLiveVoice"/> count as further presets.</summary>
    public IReadOnlyList<int> LiveRates { get; init; } = [];

    /// <summary>The number of random conventions, which are the same in every run.</summary>
    public int Random { get; init; }

    public bool IsEmpty => Presets.Count + LiveRates.Count + Random == 0;

    public override ConventionSettings Visit(KeyVisitor keys) => new()
    {
        Presets = keys.Of(Presets),
        LiveRates = keys.Of(LiveRates),
        Random = keys.Of(Random),
    };

    public IEnumerable<string?> Check(RecipeSettings recipe)
    {
        foreach (string preset in Presets)
            yield return FeatureRules.Preset("an item of conventions.presets", preset);
        foreach (int rate in LiveRates)
            yield return Within("an item of conventions.live_rates", rate, 16000, 48000);
        yield return Within("conventions.random", Random, 0, 1024);
        yield return Require(
            IsEmpty || recipe.Network.TakesAnyConvention,
            $"[conventions] needs spectral_stages.any_convention to be true.");
    }
}
