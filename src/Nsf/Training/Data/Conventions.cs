using System.Numerics;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>The log-mel conventions that a run's steps take in turn. Most runs have one: their recipe's.</summary>
internal sealed class Conventions
{
    /// <summary>The Philox streams that choose a step's convention, and that make up the random ones.</summary>
    private const uint ChoiceStream = 0xC0, RandomStream = 0xC1;

    private static readonly int[] Rates = [16000, 16000, 22050, 22050, 24000, 24000, 32000, 44100, 48000, 48000];

    // The index in Recipes of each item of conventions.presets and conventions.live_rates.
    private readonly int[] presets;
    private readonly int random;

    public Conventions(RecipeSettings recipe)
    {
        ConventionSettings table = recipe.Conventions;
        FeatureSettings[] listed =
            [.. table.Presets.Select(FeatureSettings.OfPreset), .. table.LiveRates.Select(FeatureSettings.OfLiveVoice)];
        List<FeatureSettings> distinct = [.. listed.Distinct()];
        (presets, random) = (Array.ConvertAll(listed, distinct.IndexOf), table.Random);
        IEnumerable<FeatureSettings> all =
            distinct.Concat(RandomOnes().Where(one => MelBands.AreDistinct(one.Mel)).Take(random));
        Recipes = table.IsEmpty ? [recipe] : [.. all.Select(one => RateScaling.ToConvention(recipe, one))];
    }

    /// <summary>The run's recipe as it is for each convention.</summary>
    public IReadOnlyList<RecipeSettings> Recipes { get; }

    /// <summary>The index in <see cref="Recipes"/> of a step's convention.</summary>
    public int Of(ulong seed, long step)
    {
        (uint kind, uint choice, _, _) = Philox.Block(seed, (ulong)step, 0, ChoiceStream);
        return presets.Length > 0 && (random == 0 || kind % 2 == 0) ? presets[choice % presets.Length]
            : random > 0 ? Recipes.Count - 1 - (int)(choice % random)
            : 0;
    }

    /// <summary>An endless sequence of conventions within <see cref="TrainedRange"/>.</summary>
    private static IEnumerable<FeatureSettings> RandomOnes()
    {
        ulong draws = 0;
        double Draw(double low = 0, double high = 1) =>
            double.Lerp(low, high, Philox.ToUnit(Philox.Block(0, draws++, 0, RandomStream).Item1));

        while (true)
        {
            int rate = Rates[(int)Draw(0, Rates.Length)];
            double windowMs = Draw() switch
            {
                < 0.35 => Draw(TrainedRange.ShortestWindowMs, 40),
                < 0.85 => Draw(40, 64),
                _ => Draw(64, TrainedRange.LongestWindowMs),
            };
            int hopsInWindow = Draw() < 0.8 ? 4 : (int)Draw(3, windowMs < 40 ? 5 : TrainedRange.MostHopsInWindow + 1);
            int unit = Draw() < 0.8 ? 8 : 10;
            int hop = unit * (int)Math.Round(windowMs / 1000 * rate / hopsInWindow / unit), window = hop * hopsInWindow;
            bool isFullBand = Draw() < 0.6;
            yield return new FeatureSettings
            {
                Kind = FeatureKind.Mel,
                Preset = Draw() switch { < 0.5 => "hifigan", < 0.75 => "tacotron2", _ => "vocos" },
                SampleRate = rate,
                Hop = hop,
                WindowLength = window,
                DftSize = (int)BitOperations.RoundUpToPowerOf2((uint)window),
                Bands = (int)Draw(TrainedRange.FewestBands, (windowMs < 60 ? 160 : TrainedRange.MostBands) + 1),
                LowestHz = Draw() < 0.6 ? 0 : Math.Round(Draw(20, 95)),
                HighestHz = isFullBand ? rate / 2 : Math.Round(Draw(TrainedRange.LowestTopHz, rate / 2)),
            }.Resolve();
        }
    }
}
