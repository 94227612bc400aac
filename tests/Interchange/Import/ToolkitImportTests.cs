using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>One small HiFi-GAN, as each toolkit would save it.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class ToolkitImportTests : IDisposable
{
    private const string Sizes = """
        "upsample_initial_channel": 4, "upsample_kernel_sizes": [32, 32], "resblock_kernel_sizes": [3, 5],
        "resblock_dilation_sizes": [[1, 3, 5], [1, 2, 4]]
        """;

    private const string Original = $$"""
        { {{Sizes}}, "resblock": "1", "upsample_rates": [16, 16], "sampling_rate": 22050, "n_fft": 1024,
          "win_size": 1024, "hop_size": 256, "num_mels": 80, "fmin": 0, "fmax": 8000 }
        """;

    private const string Coqui = $$"""
        { // Older files have comments.
          "generator_model_params": { {{Sizes}}, "resblock_type": "1", "upsample_factors": [16, 16] },
          "audio": { "fft_size": 1024, "win_length": 1024, "hop_length": 256, "sample_rate": 22050, "preemphasis": 0.0,
            "log_func": "np.log", "num_mels": 80, "mel_fmin": 0.0, "mel_fmax": 8000.0, "spec_gain": 1.0,
            "signal_norm": false } }
        """;

    private const string SpeechT5 = $$"""
        { {{Sizes}}, "upsample_rates": [16, 16], "model_in_dim": 80, "sampling_rate": 16000, "leaky_relu_slope": 0.1,
          "normalize_before": false }
        """;

    private const string Nemo = """
        preprocessor: { nfilt: 80, lowfreq: 0, highfreq: 8000, n_fft: 1024, n_window_size: 1024, n_window_stride: 256,
          sample_rate: 22050, window: hann, normalize: null, preemph: null, log: true, log_zero_guard_type: clamp,
          log_zero_guard_value: 1.0e-05, mag_power: 1.0, exact_pad: true }
        generator:
          resblock: 1
          upsample_rates: [16, 16]
          upsample_kernel_sizes: [32, 32]
          upsample_initial_channel: 4
          resblock_kernel_sizes: [3, 5]
          resblock_dilation_sizes: [[1, 3, 5], [1, 2, 4]]
        """;

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestCase("coqui", "tacotron2", 22050)]
    [TestCase("old coqui", "tacotron2", 22050)]
    [TestCase("nemo", "hifigan", 22050)]
    [TestCase("old nemo", "hifigan", 22050)]
    [TestCase("speecht5", "parallel-wavegan", 16000)]
    [TestCase("speecht5 safetensors", "parallel-wavegan", 16000)]
    public void A_plain_generator_gives_the_same_network_and_its_own_log_mels(string toolkit, string preset, int rate)
    {
        Model original = Importer.Read(Write("original")), model = Importer.Read(Write(toolkit));

        Assert.That(model.Recipe.Features.Mel, Is.EqualTo(MelPresets.All[preset] with { SampleRate = rate }));
        Assert.That(
            model.Recipe.Network.Hifigan.BlockDilations, Is.EqualTo(original.Recipe.Network.Hifigan.BlockDilations));
        Assert.That(model.Weights.Keys, Is.EquivalentTo(original.Weights.Keys));
        foreach ((string name, NamedTensor tensor) in original.Weights)
            Assert.That(Difference.Largest(tensor.Values, model.Weights[name].Values), Is.Zero, name);
    }

    [TestCase("coqui", "\"signal_norm\": false", "\"signal_norm\": true", "Coqui normalised")]
    [TestCase("coqui", "\"spec_gain\": 1.0,", "", "spec_gain")]
    [TestCase("coqui", "\"preemphasis\": 0.0", "\"preemphasis\": 0.97", "preemphasis")]
    [TestCase("nemo", "preemph: null,", "", "preemph")]
    [TestCase("nemo", "normalize: null", "normalize: per_feature", "NeMo normalised")]
    [TestCase("nemo", "clamp", "add", "log_zero_guard_type")]
    [TestCase("nemo", "mag_power: 1.0", "mag_power: 2.0", "mag_power")]
    [TestCase("speecht5", "16000", "22050", "takes other log-mels")]
    [TestCase("speecht5", "0.1", "0.2", "leaky_relu_slope")]
    [TestCase("speecht5", "false", "true", "normalize_before")]
    [TestCase("speechbrain", "-", "-", "SpeechBrain")]
    [TestCase("parallelwavegan", "-", "-", "ParallelWaveGAN")]
    [TestCase("coqui melgan", "-", "-", "Coqui's other than HiFi-GAN")]
    [TestCase("unknown", "-", "-", "neither a HiFi-GAN's")]
    public void What_cannot_be_followed_is_refused_by_name(string toolkit, string text, string changed, string cause) =>
        Assert.That(Refusal(Write(toolkit, text, changed)), Does.Contain(cause).And.Contain("--mel"));

    [Test]
    public void NeMos_archive_and_its_lone_checkpoint_get_a_remedy_that_can_be_followed()
    {
        string checkpoint = Write("nemo");
        File.Move(folder["nemo/model_config.yaml"], folder["a.nemo"]);

        Assert.That(Refusal(checkpoint), Does.Contain("NeMo").And.Contain("tar xf"));
        Assert.That(Refusal(folder["a.nemo"]), Does.Contain("NeMo").And.Contain("tar xf"));
    }

    [Test]
    public void A_model_of_ours_needs_no_import() =>
        Assert.That(Refusal(TinyModel.Write(folder)), Does.Contain("nsf's already"));

    private static string Refusal(string path) =>
        Assert.Throws<InvalidDataException>(() => Importer.Read(path)).Message;

    /// <summary>The generator's layers under the authors' names, with the shapes of their weights and biases.</summary>
    private static IEnumerable<(string Layer, int[] Weight, int Bias)> Layers() =>
    [
        ("conv_pre", [4, 80, 7], 4), ("ups.0", [4, 2, 32], 2), ("ups.1", [2, 1, 32], 1), ("conv_post", [1, 1, 7], 1),
        .. from block in Enumerable.Range(0, 4)
           from i in Enumerable.Range(0, 6)
           let weight = new[] { 2 - block / 2, 2 - block / 2, 3 + block % 2 * 2 }
           select ($"resblocks.{block}.convs{i % 2 + 1}.{i / 2}", weight, weight[0]),
    ];

    private static string NameIn(string toolkit, string layer) => (toolkit, layer.Split('.')) switch
    {
        ("coqui", _) => $"model_g.{layer}",
        ("coqui melgan", _) => $"model_g.layers.{layer}",
        ("nemo", ["resblocks", [char n], var list, var step]) =>
            $"generator.resblocks.{(n - '0') / 2}.{(n - '0') % 2}.{list}.{step}",
        ("nemo" or "old nemo", _) => $"generator.{layer}",
        ("speecht5" or "speecht5 safetensors", ["ups", var stage]) => $"upsampler.{stage}",
        ("speechbrain", _) => $"{layer}.conv",
        ("parallelwavegan", ["conv_pre"]) => "input_conv",
        ("parallelwavegan", ["conv_post"]) => "output_conv.1",
        ("parallelwavegan", ["ups", var stage]) => $"upsamples.{stage}.1",
        ("parallelwavegan", _) => $"{layer["res".Length..]}.1",
        ("unknown", _) => $"encoder.{layer}",
        _ => layer,
    };

    /// <summary>Writes a checkpoint and its configuration, in which some text may be changed.</summary>
    private string Write(string toolkit, string text = "-", string changed = "-")
    {
        (string[] under, string name, string configuration) = toolkit switch
        {
            "coqui" or "old coqui" or "coqui melgan" => (["model"], "config.json", Coqui),
            "nemo" or "old nemo" => ([], "model_config.yaml", Nemo),
            "speecht5" or "speecht5 safetensors" => ([], "config.json", SpeechT5),
            "parallelwavegan" => (["model", "generator"], "config.yml", ""),
            _ => (Array.Empty<string>(), "config.json", Original),
        };
        var checkpoint = new TinyCheckpoint { Under = under };
        checkpoint.Tensors.Clear();
        foreach ((string layer, int[] weight, int bias) in Layers())
        {
            checkpoint.Add($"{NameIn(toolkit, layer)}.weight", weight);
            checkpoint.Add($"{NameIn(toolkit, layer)}.bias", [bias]);
        }
        string[] others = configuration switch
        {
            Coqui when toolkit != "old coqui" => ["model_d.mpd.discriminators.0.convs.0.bias"],
            Nemo => ["audio_to_melspec_precessor.window", "mpd.discriminators.0.convs.0.bias"],
            SpeechT5 => ["mean", "scale"],
            _ => [],
        };
        Array.ForEach(others, other => checkpoint.Add(other, [80]));

        string path = folder[$"{toolkit}/checkpoint"];
        AtomicFile.WriteAllText(folder[$"{toolkit}/{name}"], configuration.Replace(text, changed));
        if (toolkit.EndsWith("safetensors", StringComparison.Ordinal))
            new Safetensors(checkpoint.Tensors, new Dictionary<string, string>()).Write(path);
        else
            File.WriteAllBytes(path, checkpoint.ToZip());
        return path;
    }
}
