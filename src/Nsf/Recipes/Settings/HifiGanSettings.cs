using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>
/// The <c>[hifigan]</c> table: the generator of HiFi-GAN or NSF-HiFiGAN. The defaults are openvpi's sizes.
/// </summary>
internal sealed record HifiGanSettings : RecipeTable, IFamilySettings
{
    public HifiGanExcitation Excitation { get; init; } = HifiGanExcitation.Harmonics;

    /// <summary>The channels before the first stage. Each stage halves them.</summary>
    public int Channels { get; init; } = 512;

    /// <summary>Each stage's upsampling factor. Their product is the hop.</summary>
    public IReadOnlyList<int> UpsampleRates { get; init; } = [8, 8, 2, 2, 2];

    /// <summary>The kernel size of each stage's transposed convolution.</summary>
    public IReadOnlyList<int> UpsampleTaps { get; init; } = [16, 16, 4, 4, 4];

    /// <summary>The kernel sizes of a stage's residual blocks, whose outputs it averages.</summary>
    public IReadOnlyList<int> BlockTaps { get; init; } = [3, 7, 11];

    /// <summary>For each block, the dilation of each of its steps.</summary>
    public IReadOnlyList<IReadOnlyList<int>> BlockDilations { get; init; } = [[1, 3, 5], [1, 3, 5], [1, 3, 5]];

    /// <summary>
    /// The convolutions in each step of a residual block: 2 in HiFi-GAN's block type 1, where the second is not
    /// dilated, and 1 in its type 2.
    /// </summary>
    public int StepConvolutions { get; init; } = 2;

    /// <summary>The deviation of the noise that is added before the first stage.</summary>
    public double NoiseSigma { get; init; }

    /// <summary>
    /// Whether it was trained with F0's unvoiced gaps filled in, and so must be given F0 in that way.
    /// </summary>
    public bool FillsF0 { get; init; } = true;

    /// <summary>
    /// Whether the model was trained to follow an F0 other than that of its log-mels: openvpi's <c>pc_aug</c>.
    /// </summary>
    public bool PitchControllable { get; init; }

    /// <summary>
    /// Whether the model was trained on base-10 log-mels. The features stay natural logarithms, and the model converts
    /// them.
    /// </summary>
    public bool TakesLog10 { get; init; }

    public bool IsPitchControllable => PitchControllable;

    public bool TakesPitchFromMels => !PitchControllable;

    public override HifiGanSettings Visit(KeyVisitor keys) => new()
    {
        Excitation = keys.Of(Excitation),
        Channels = keys.Of(Channels),
        UpsampleRates = keys.Of(UpsampleRates),
        UpsampleTaps = keys.Of(UpsampleTaps),
        BlockTaps = keys.Of(BlockTaps),
        BlockDilations = keys.Of(BlockDilations),
        StepConvolutions = keys.Of(StepConvolutions),
        NoiseSigma = keys.Of(NoiseSigma),
        FillsF0 = keys.Of(FillsF0),
        PitchControllable = keys.Of(PitchControllable),
        TakesLog10 = keys.Of(TakesLog10),
    };

    public IEnumerable<string?> Check(RecipeSettings recipe)
    {
        int stages = UpsampleRates.Count, leastStages = Excitation == HifiGanExcitation.Mini ? 2 : 1;
        yield return Require(recipe.Features.Kind == FeatureKind.Mel, $"[hifigan] needs features.kind to be mel.");
        yield return NotEmpty("loss", recipe.Loss.Count);
        yield return Within("the length of hifigan.upsample_rates", stages, leastStages, 12);
        yield return Within("hifigan.channels", Channels, 1, MostChannels);
        yield return Require(Channels % (1 << stages) == 0, $"hifigan.channels must be a multiple of {1 << stages}.");
        yield return Require(UpsampleTaps.Count == stages, $"hifigan.upsample_taps must have an item for each stage.");
        foreach ((int rate, int taps) in UpsampleRates.Zip(UpsampleTaps))
        {
            yield return Within("an item of hifigan.upsample_rates", rate, 1, 512);
            yield return Require(
                taps >= rate && taps <= 64 * rate && (taps - rate) % 2 == 0,
                $"hifigan.upsample_taps has {taps}, which must pass its rate, {rate}, by an even number.");
        }
        yield return Require(
            UpsampleRates.Aggregate(1.0, (product, rate) => product * rate) == recipe.Features.Hop,
            $"the product of hifigan.upsample_rates must be features.hop ({recipe.Features.Hop}).");
        yield return Require(
            Excitation != HifiGanExcitation.Harmonics || stages == 1 || UpsampleRates[^1] % 2 == 0,
            $"the last of hifigan.upsample_rates must be even where hifigan.excitation is harmonics.");
        yield return Within("the length of hifigan.block_taps", BlockTaps.Count, 1, 16);
        yield return Require(
            BlockTaps.All(taps => taps is > 0 and < 64 && taps % 2 == 1),
            $"each item of hifigan.block_taps must be odd, and below 64.");
        yield return Require(
            BlockDilations.Count == BlockTaps.Count
            && BlockDilations.All(block => block.Count is > 0 and <= 16 && block.All(d => d is > 0 and <= 1024)),
            $"hifigan.block_dilations must have, for each block, a list of 1 to 16 dilations from 1 to 1024.");
        yield return Within("hifigan.step_convolutions", StepConvolutions, 1, 2);
        yield return AtLeast("hifigan.noise_sigma", NoiseSigma, 0);
    }
}

internal enum HifiGanExcitation
{
    /// <summary>Plain HiFi-GAN, which ignores F0.</summary>
    None,

    /// <summary>The recipe's <c>[source]</c>, filtered into every stage.</summary>
    Harmonics,

    /// <summary>One sine, made at the second stage's sample rate and added to that stage only.</summary>
    Mini,
}
