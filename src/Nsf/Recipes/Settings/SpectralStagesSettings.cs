using Nsf.Signal;
using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>The <c>[spectral_stages]</c> table: a model whose stages filter short-time spectra.</summary>
internal sealed record SpectralStagesSettings : RecipeTable, IFamilySettings
{
    /// <summary>The channels of the hidden state of each band of each frame.</summary>
    public int Channels { get; init; } = 32;

    /// <summary>The channels between a residual block's two convolutions; 0 for the hidden state's.</summary>
    public int Bottleneck { get; init; }

    /// <summary>The condition network has a residual block for each of these dilations across bands.</summary>
    public IReadOnlyList<int> Dilations { get; init; } = [1, 3, 9, 1];

    /// <summary>The number of filter stages. Each adds one residual block to those of the condition network.</summary>
    public int Stages { get; init; } = 3;

    /// <summary>
    /// The number of rounds in a stage. A round measures the signal's log-mels, and filters the signal towards the
    /// given ones.
    /// </summary>
    public int Rounds { get; init; } = 2;

    /// <summary>
    /// Each round starts from the last round's result plus this fraction of the change that the last round made.
    /// </summary>
    public double Momentum { get; init; } = 0.8;

    /// <summary>A round mixes each frame's error with this share of each neighbouring frame's.</summary>
    public double Smoothing { get; init; }

    /// <summary>
    /// The number of STFT frames in a hop for a second, shorter STFT, whose gains every stage but the last also
    /// applies; 0 leaves it out.
    /// </summary>
    public int Subframes { get; init; } = 4;

    /// <summary>
    /// Whether the same weights serve every log-mel convention. The subframes and the smoothing then follow the
    /// convention's hop and window.
    /// </summary>
    public bool AnyConvention { get; init; }

    /// <summary>
    /// Above 0, one more residual block gives this many gains in each hop, which come after the last round and so keep
    /// onsets sharp.
    /// </summary>
    public int OnsetSubframes { get; init; }

    /// <summary>
    /// Whether the model trains an F0 estimator of its own, whose estimate the pulses follow wherever no F0 is given.
    /// </summary>
    public bool EstimatesF0 { get; init; }

    /// <summary>
    /// Whether a stream looks ahead by only one window. The convolutions then read no later frame, and every round
    /// filters the spectra of the round before, with no synthesis between them.
    /// </summary>
    public bool Causal { get; init; }

    public bool TakesPitchFromMels => true;

    public override SpectralStagesSettings Visit(KeyVisitor keys) => new()
    {
        Channels = keys.Of(Channels),
        Bottleneck = keys.Of(Bottleneck),
        Dilations = keys.Of(Dilations),
        Stages = keys.Of(Stages),
        Rounds = keys.Of(Rounds),
        Momentum = keys.Of(Momentum),
        Smoothing = keys.Of(Smoothing),
        Subframes = keys.Of(Subframes),
        AnyConvention = keys.Of(AnyConvention),
        OnsetSubframes = keys.Of(OnsetSubframes),
        EstimatesF0 = keys.Of(EstimatesF0),
        Causal = keys.Of(Causal),
    };

    public IEnumerable<string?> Check(RecipeSettings recipe)
    {
        const string Table = "spectral_stages", Needs = $"[{Table}] needs";
        FeatureSettings features = recipe.Features;
        yield return Within($"{Table}.channels", Channels, 1, MostChannels);
        yield return Within($"{Table}.bottleneck", Bottleneck, 0, MostChannels);
        yield return Within($"the length of {Table}.dilations", Dilations.Count, 0, 64);
        foreach (int dilation in Dilations)
            yield return Within($"an item of {Table}.dilations", dilation, 1, MostChannels);
        yield return Within($"{Table}.stages", Stages, 0, 64);
        yield return Within($"{Table}.rounds", Rounds, 1, 64);
        yield return Within($"{Table}.momentum", Momentum, 0, 1);
        yield return Within($"{Table}.smoothing", Smoothing, 0, 0.5);
        yield return Within($"{Table}.subframes", Subframes, 0, 64);
        yield return Within($"{Table}.onset_subframes", OnsetSubframes, 0, 64);
        yield return Require(
            !Causal || (EstimatesF0 && Subframes + OnsetSubframes + Smoothing + Momentum == 0),
            $"{Table}.causal needs estimates_f0, and momentum, smoothing, subframes and onset_subframes to be 0.");
        yield return NotEmpty("loss", recipe.Loss.Count);
        yield return Require(features.Kind == FeatureKind.Mel, $"{Needs} features.kind to be mel.");
        yield return Require(
            AnyConvention || Subframes == 0 || features.Hop % Subframes == 0,
            $"{Table}.subframes ({Subframes}) must divide features.hop ({features.Hop}), or be 0.");
        yield return Require(
            features.WindowLength >= 3 * features.Hop,
            $"{Needs} features.window_length to be at least 3 times features.hop, so that frames overlap well.");
        yield return Require(
            !MelBank.Sums(MelBank.Create(features.Mel), features.Mel.Bands).Contains(0),
            $"{Needs} a DFT bin in every band. Lower features.bands, or raise features.dft_size.");
    }
}
