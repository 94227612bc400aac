using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>
/// NVIDIA's NeMo, unpacked from its <c>.nemo</c> archive. An absent key has the default of its
/// <c>FilterbankFeatures</c>, which are those for speech recognition.
/// </summary>
/// <param name="folder">The checkpoint's.</param>
/// <param name="nestsBlocks">Whether each stage has its own list of blocks, as in all but the first releases.</param>
internal sealed class NemoToolkit(string folder, bool nestsBlocks) : HifiGanToolkit(ConfigurationIn(folder))
{
    public const string Unpack =
        "Unpack the model's .nemo file with `tar xf`, and import the model_weights.ckpt that was in it.";

    public override HifiGanSettings Network(HifiGanExcitation excitation) =>
        Sizes(Configuration.Section("generator"), blockType: "resblock");

    public override FeatureSettings Features(HifiGanExcitation excitation) =>
        ToolkitMels.Nemo(Configuration.Section("preprocessor"), Require);

    public override string Convolution(HifiGanSettings network, int stage, int block, int step, int i) => nestsBlocks
        ? $"resblocks.{stage}.{block}.{ListOf(network, i)}.{step}"
        : base.Convolution(network, stage, block, step, i);

    private static Configuration ConfigurationIn(string folder) =>
        Path.Combine(folder, "model_config.yaml") is var path && File.Exists(path)
            ? Configuration.Read(path)
            : throw new InvalidDataException($"it is NeMo's HiFi-GAN, with no model_config.yaml beside it. {Unpack}");
}
