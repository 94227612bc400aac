using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>A bundled recipe at a size where whole-graph checks are quick, with seeded weights and data.</summary>
internal sealed class TinyNetwork
{
    private static readonly string[] Sizes =
    [
        "features.hop=10", "features.kind=mel", "features.bands=6",
        "condition.lstm_units=3", "condition.convolutions=[5]",
        "filter.stages=2", "filter.layers=3", "filter.channels=6", "filter.gate_channels=3", "filter.skip_channels=7",
        "filter.head_channels=4", "filter.scale=[0.5, 0.7]",
        "noise_branch.layers=1", "noise_branch.envelope_taps=24", "noise_branch.envelope_order=8",
    ];

    private static readonly string[] StageSizes =
    [
        "features.preset=nii", "features.sample_rate=16000", "features.hop=16", "features.window_length=64",
        "features.dft_size=64", "features.bands=6", "spectral_stages.channels=5", "spectral_stages.dilations=[2]",
        "spectral_stages.stages=2", "spectral_stages.rounds=2", "features.highest_hz=8000",
    ];

    private static readonly string[] HifiGanSizes =
    [
        "features.preset=nii", "features.sample_rate=16000", "features.hop=12", "features.bands=6",
        "hifigan.channels=8",
        "hifigan.upsample_rates=[3,2,2]", "hifigan.upsample_taps=[7,4,2]", "hifigan.block_taps=[3,5]",
        "hifigan.block_dilations=[[1,2],[3]]", "hifigan.fills_f0=false",
    ];

    /// <summary>The floors keep weak bins from magnifying float32 rounding.</summary>
    private const string Losses = "loss=[{dft_size=32, frame_length=20, frame_shift=10, floor=0.01}, "
        + "{distance='amplitude-kld', dft_size=64, frame_length=50, frame_shift=15, floor=0.01, mel_bands=5}]";

    /// <summary>The level at which an envelope merge makes samples about as large as those of speech.</summary>
    private const float LogMel = 3;

    private const string Streams = "condition.lstm_units=0";

    /// <summary>What the authors' CURRENNT harmonic-plus-noise networks do unlike their PyTorch ones.</summary>
    private const string Currennt =
        "filter.biases=true noise_branch.form=feedforward noise_branch.voicing=smoothed source.voicing_threshold=45";

    /// <param name="variant">A recipe's name, then overrides, with spaces between.</param>
    public TinyNetwork(string variant)
        : this(Shrink(variant.Split(' ')))
    {
    }

    private TinyNetwork(Recipe recipe)
    {
        Recipe = recipe;
        Network = new Network(Recipe.Network, Recipe.Features.Shape);
        Statistics = new([.. Repeat(LogMel, Recipe.Dimensions), 200], [.. Repeat(0.3f, Recipe.Dimensions), 150]);

        // Away from the initial values, whose zero biases and faint heads would hide faults.
        var random = new Random(1);
        Parameters = [.. Network.Graph.InitialParameters(seed: 1).Select(w => w + 0.4f * (random.NextSingle() - 0.5f))];
    }

    public static string[] StreamingVariants { get; } =
    [
        $"nsf {Streams}",
        $"nsf {Streams} condition.convolutions=[4,5] condition.taps=5 condition.append_f0=false filter.taps=2",
        $"nsf {Streams} condition.taps=1 source.kind=pulse filter.taps=1",
        $"nsf {Streams} source.restart_phase=true source.noise=uniform source.initial_phase=zero",

        // Wide enough for the fast convolutions, with a history longer than most chunks.
        $"nsf {Streams} filter.stages=1 filter.layers=7 filter.channels=16 filter.gate_channels=8",
        $"hn-nsf {Streams}",
        $"hn-sinc-nsf {Streams}",
        $"hn-nsf {Streams} {Currennt} condition.upsampling=causal noise_branch.voicing_logits=[0,10]",
        $"hn-nsf {Streams} source.kind=pulse noise_branch.merge=envelope condition.upsampling=repeat",
        $"nsf {Streams} source.kind=pulse noise_branch.merge=envelope filter.stages=0 noise_branch.layers=0",
        $"wavenet-gaussian {Streams} filter.taps=3 condition.upsampling=smooth",
        "speech",
        "full-band",
        "universal",
        "universal spectral_stages.estimates_f0=false",

        // The window spans the batch's unvoiced gaps, where an estimate's rounding would add up in the phase.
        "live features.window_length=96 features.dft_size=128",
        "nsf-hifigan",
        "pc-nsf-hifigan hifigan.noise_sigma=0.1 hifigan.step_convolutions=1 hifigan.takes_log10=true",

        // Wide enough for tiles.
        "nsf-hifigan hifigan.excitation=none hifigan.channels=32 hifigan.upsample_rates=[12] "
        + "hifigan.upsample_taps=[24] "
            + "hifigan.block_taps=[7] hifigan.block_dilations=[[3]]",
    ];

    public static string[] Variants { get; } =
    [
        .. StreamingVariants,
        "nsf",
        "nsf filter.normalize=true source.restart_phase=true",
        "nsf filter.normalize=true filter.transform=project",
        "nsf source.harmonics=0 source.merge=false filter.transform=shift",
        "nsf source.kind=noise filter.transform=replace",
        "nsf condition.upsampling=smooth noise_branch.merge=sinc",
        "hn-nsf filter.normalize=true",
        "hn-sinc-nsf",
        $"hn-sinc-nsf {Currennt} condition.edges=hold-first",

        // Loud enough for a fault in the source to show. The low rate keeps the burst short, and the periods too.
        "cyc-noise-nsf source.amplitude=0.1 source.voiced_noise=0.05 source.unvoiced_noise=0.05 noise_branch.level=0.1 "
            + "features.sample_rate=4000",
        "wavenet-mulaw wavenet.bits=4 filter.stages=3",
    ];

    public Recipe Recipe { get; }

    public Network Network { get; }

    public FeatureStatistics Statistics { get; }

    public float[] Parameters { get; }

    public static TinyNetwork WithItsOwnLosses(string recipe) => new(Recipe.Load(recipe, SizesOf(recipe)));

    /// <summary>Features in which three frames of every ten are unvoiced, and noise for speech.</summary>
    public Batch Batch(BatchShape shape)
    {
        var random = new Random(2);
        int frames = shape.Sequences * shape.Frames;
        float[] Draw(int count, float centre, float spread) =>
            [.. Enumerable.Range(0, count).Select(_ => centre + spread * (2 * random.NextSingle() - 1))];
        float[] f0 = [.. Draw(frames, 250, 150).Select((hertz, frame) => frame % 10 is >= 4 and < 7 ? 0 : hertz)];
        float[] spectral = Draw(frames * Recipe.Dimensions, LogMel, 0.5f);

        // Some seeds' noise gives gradients a hundred times the usual, too steep to compare in float32.
        return new Batch(spectral, f0, Draw(frames * Recipe.Hop, 0, 0.3f)) { Seed = 1 };
    }

    public FeatureFrames Utterance(int frames)
    {
        Batch batch = Batch(new BatchShape(1, frames));
        return new FeatureFrames(batch.Spectral, batch.F0);
    }

    public Inference Inference(IBackend backend) => new(Network, Statistics, backend, Parameters);

    public Backpropagator Backpropagator(IBackend backend, BatchShape shape, MemoryMode memory = MemoryMode.Normal)
    {
        var backpropagator = new Backpropagator([new(Network, Recipe.Losses, shape)], Statistics, backend, memory);
        backend.Upload(Parameters, backpropagator.Parameters);
        return backpropagator;
    }

    private static string[] SizesOf(string recipe) => Recipe.Load(recipe).Network switch
    {
        { SpectralStages: not null } => StageSizes,
        { Hifigan: not null } => HifiGanSizes,
        _ => Sizes,
    };

    private static Recipe Shrink(string[] words)
    {
        var recipe = Recipe.Load(words[0], [.. SizesOf(words[0]), .. words[1..]]);
        return recipe.Losses.Count > 0 ? recipe.With(Losses) : recipe;
    }

    private static IEnumerable<float> Repeat(float value, int count) => Enumerable.Repeat(value, count);
}
