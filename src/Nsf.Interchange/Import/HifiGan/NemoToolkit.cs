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

    /// <summary>NeMo's Hann window is symmetric, and so one sample shorter than the presets' periodic one.</summary>
    public override FeatureSettings Features(HifiGanExcitation excitation)
    {
        Configuration mel = Configuration.Section("preprocessor");
        bool IsOff(string key) => mel.Has(key) && mel.Text(key, otherwise: "0") is "0" or "0.0" or "false" or "False";
        Require(IsOff("normalize"), "NeMo normalised its log-mels (normalize)");
        Require(IsOff("preemph"), "NeMo filtered its audio (preemph)");
        Require(mel.Number("mag_power", otherwise: 2) == 1, "NeMo took the mels of power (mag_power)");
        Require(mel.Text("window", otherwise: "hann") == "hann", "NeMo's window is not Hann's (window)");
        Require(
            !mel.Has("mel_norm") || mel.Text("mel_norm", otherwise: "") == "slaney",
            "NeMo's bands are not of equal area (mel_norm)");
        Require(
            mel.Flag("log", otherwise: true) && mel.Text("log_zero_guard_type", otherwise: "add") == "clamp"
            && mel.Number("log_zero_guard_value", otherwise: 0) == 1e-5,
            "NeMo's logarithm is not ln max(x, 1e-5) (log_zero_guard_type and log_zero_guard_value)");
        int rate = mel.Whole("sample_rate");
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = mel.Flag("exact_pad") || mel.Flag("stft_exact_pad") ? "hifigan" : "tacotron2",
            SampleRate = rate,
            Hop = mel.Whole("n_window_stride"),
            WindowLength = mel.Whole("n_window_size"),
            DftSize = mel.Whole("n_fft"),
            Bands = mel.Whole("nfilt"),
            LowestHz = mel.Number("lowfreq", otherwise: 0),
            HighestHz = mel.Number("highfreq", otherwise: rate / 2.0),
        };
    }

    public override string Convolution(HifiGanSettings network, int stage, int block, int step, int i) => nestsBlocks
        ? $"resblocks.{stage}.{block}.{ListOf(network, i)}.{step}"
        : base.Convolution(network, stage, block, step, i);

    private static Configuration ConfigurationIn(string folder) =>
        Path.Combine(folder, "model_config.yaml") is var path && File.Exists(path)
            ? Configuration.Read(path)
            : throw new InvalidDataException($"it is NeMo's HiFi-GAN, with no model_config.yaml beside it. {Unpack}");
}
