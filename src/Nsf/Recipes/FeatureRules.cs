using Nsf.Signal;
using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>What the <c>[features]</c> table must satisfy.</summary>
internal static class FeatureRules
{
    public static string? Preset(string key, string name) => Require(
        MelPresets.All.ContainsKey(name),
        $"{key} is \"{name}\", but must be one of {string.Join(", ", MelPresets.All.Keys)}.");

    public static IEnumerable<string?> BeforeResolving(FeatureSettings features)
    {
        yield return Preset("features.preset", features.Preset);
        yield return Within("features.sample_rate", features.SampleRate, 4000, 192000);
        yield return Within("features.hop", features.Hop, 1, 8192);
        yield return Within("features.window_length", features.WindowLength, 16, LongestFrame);
        yield return Within("features.dft_size", features.DftSize, 4, LongestFrame);
        yield return Within("features.bands", features.Bands, 2, 1024);
        yield return Within("features.cepstrum_size", features.CepstrumSize, 2, 256);
        yield return Within("features.alpha", features.Alpha, 0, 0.99);
        yield return Within("features.level_db", features.LevelDb, -60, 0);
        yield return Within("features.f0_lowest_hz", features.F0LowestHz, PitchTracker.LowestPossibleHz, 1000);
        yield return Within("features.f0_highest_hz", features.F0HighestHz, 50, PitchTracker.HighestPossibleHz);
    }

    public static IEnumerable<string?> AfterResolving(FeatureSettings features, bool isAnyConvention)
    {
        yield return isAnyConvention ? null : DftSize("features.dft_size", features.DftSize);
        double nyquist = features.Shape.SampleRate / 2.0;
        const string NyquistKey = "half of features.sample_rate";
        yield return Below(
            "features.f0_lowest_hz", features.F0LowestHz, "features.f0_highest_hz", features.F0HighestHz);
        yield return Below("features.f0_highest_hz", features.F0HighestHz, NyquistKey, nyquist);
        yield return AtMost("features.window_length", features.WindowLength, "features.dft_size", features.DftSize);
        yield return AtMost("features.hop", features.Hop, "features.window_length", features.WindowLength);
        yield return AtMost("features.bands", features.Bands, "half of features.dft_size", features.DftSize / 2);
        yield return Within("features.lowest_hz", features.LowestHz, 0, nyquist);
        yield return AtMost("features.highest_hz", features.HighestHz, NyquistKey, nyquist);
        yield return Below("features.lowest_hz", features.LowestHz, "features.highest_hz", features.HighestHz);
    }
}
