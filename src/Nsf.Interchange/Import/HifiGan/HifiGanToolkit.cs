using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>
/// One toolkit's form of HiFi-GAN: how its configuration gives the sizes and the log-mels, and how it names the layers.
/// The defaults are those of the authors' code.
/// </summary>
internal abstract class HifiGanToolkit(Configuration configuration)
{
    /// <summary>The remedy for a vocoder that cannot be imported.</summary>
    public const string UseMel = "To make speech from its log-mels without it, give `nsf synth` their convention "
        + "with --mel.";

    public Configuration Configuration => configuration;

    public virtual string Input => "conv_pre";

    public virtual string Output => "conv_post";

    /// <summary>Reads the first of these files that is in a checkpoint's folder.</summary>
    /// <param name="folder">The checkpoint's.</param>
    /// <param name="kind">What the checkpoint is, for the message if there is none.</param>
    /// <param name="names">The files that the toolkit may have written.</param>
    public static Configuration Beside(string folder, string kind, params string[] names) => Configuration.Read(
        names.Select(name => Path.Combine(folder, name)).FirstOrDefault(File.Exists)
        ?? throw new InvalidDataException(
            $"it is {kind}, which needs its {string.Join(" or ", names)}. Put that in {folder}."));

    /// <summary>No key tells plain HiFi-GAN from NSF-HiFiGAN, so the caller does, from the tensors.</summary>
    public abstract HifiGanSettings Network(HifiGanExcitation excitation);

    public abstract FeatureSettings Features(HifiGanExcitation excitation);

    public virtual string Upsampling(int stage) => $"ups.{stage}";

    /// <summary>The name of convolution <paramref name="i"/> in one step of a residual block.</summary>
    public virtual string Convolution(HifiGanSettings network, int stage, int block, int step, int i) =>
        $"resblocks.{stage * network.BlockTaps.Count + block}.{ListOf(network, i)}.{step}";

    protected static string ListOf(HifiGanSettings network, int i) =>
        network.StepConvolutions == 1 ? "convs" : $"convs{i + 1}";

    /// <summary>The sizes, from keys that most toolkits name as the authors do.</summary>
    /// <param name="keys">The generator's section.</param>
    /// <param name="blockType">The key that is 1 for blocks of three steps with two convolutions each.</param>
    /// <param name="rates">The key of the upsampling factors.</param>
    protected static HifiGanSettings Sizes(Configuration keys, string blockType, string rates = "upsample_rates")
    {
        bool isType1 = keys.Text(blockType) == "1";
        return Sizes(keys, rates, steps: isType1 ? 3 : 2, stepConvolutions: isType1 ? 2 : 1);
    }

    protected static HifiGanSettings Sizes(Configuration keys, string rates, int steps, int stepConvolutions) => new()
    {
        Excitation = HifiGanExcitation.None,
        Channels = keys.Whole("upsample_initial_channel"),
        UpsampleRates = keys.Wholes(rates),
        UpsampleTaps = keys.Wholes("upsample_kernel_sizes"),
        BlockTaps = keys.Wholes("resblock_kernel_sizes"),
        BlockDilations = [.. keys.ListsOfWholes("resblock_dilation_sizes").Select(all => all.Take(steps).ToArray())],
        StepConvolutions = stepConvolutions,
    };

    /// <summary>Refuses the checkpoint unless a condition holds.</summary>
    /// <param name="condition">What nsf needs.</param>
    /// <param name="otherwise">What is so if it does not hold, as a clause.</param>
    protected void Require(bool condition, string otherwise)
    {
        if (!condition)
            throw new InvalidDataException($"by {configuration.Path}, {otherwise}, which nsf cannot follow. {UseMel}");
    }
}
