using Nsf.Interchange;
using Nsf.Models;
using Nsf.Recipes;
using static Nsf.Tests.HifiGanParityTests;

namespace Nsf.Tests;

internal sealed class HifiGanImportTests
{
    private const string TrainersYaml = """
        audio_sample_rate: 44100
        audio_num_mel_bins: 128
        hop_size: 512
        fft_size: 2048
        win_size: 2048
        fmin: 40
        fmax: 16000
        pc_aug: true
        model_args:
        """;

    [Test]
    public void One_import_and_one_resynth_give_the_recording_again()
    {
        using var folder = new TemporaryFolder();
        string speech = Repository.Shared("speech/val/slt_b0408.wav"), model = folder["v2.safetensors"];

        CommandLine.Succeed("import", Checkpoint("trained-v2"), "-o", model, "--credit", "Weights by Jungil Kong.");
        CommandLine.Succeed("resynth", speech, "-o", folder["again.wav"], "--model", model);

        double? stoi = Signal.Stoi.Measure(Audio.Load(speech).Waveform, Audio.Load(folder["again.wav"]).Waveform);
        Assert.That(stoi, Is.GreaterThan(0.9));
        Assert.That(
            CommandLine.Succeed("info", model).Output, Does.Contain("HiFi-GAN").And.Contain("Weights by Jungil"));
    }

    [Test]
    public void An_import_can_be_fine_tuned_at_its_own_rate()
    {
        using var run = new TinyRun();
        CommandLine.Succeed("import", Checkpoint("tiny-hifigan"), "-o", run["tiny.safetensors"]);
        var recipe = Recipe.Load("nsf-hifigan", "training.segment_length=4096", "training.learning_rate=1e-3",
            "training.warmup_steps=0", "training.validation_segments=2");

        TrainingResult result = Trainer.Train(recipe, run.Options(6) with { InitialModel = run["tiny.safetensors"] });

        Assert.That(result.ValidationLoss, Is.LessThan(run.Values("val_loss")[0]));
        Assert.That(ModelFile.Read(result.ModelPath).Recipe.Losses[0].FrameLength, Is.EqualTo(1024));
    }

    [Test]
    public void A_trainers_checkpoint_takes_its_YAML()
    {
        using var folder = new TemporaryFolder();
        File.Copy(Checkpoint("containers", "lightning.ckpt"), folder["steps.ckpt"]);
        string json = File.ReadAllText(Checkpoint("containers", "config.json")).ReplaceLineEndings(" ");
        File.WriteAllText(
            folder["config.yaml"], $"{TrainersYaml} {json.Replace("pc_aug", "other", StringComparison.Ordinal)}");

        Model model = Importer.Read(folder["steps.ckpt"]);

        Model exported = Importer.Read(Checkpoint("containers", "model.ckpt"), "hifigan.pitch_controllable=true");
        ImportTrial.AssertSame(exported, model);
        Assert.That(model.Provenance["credit"], Does.Contain("CC BY-NC-SA 4.0"));
    }

    [TestCase("tiny-classic", false)]
    [TestCase("tiny-mini", true)]
    public void Gaps_are_filled_for_all_but_the_release_of_2022(string folder, bool fills) =>
        Assert.That(Importer.Read(Checkpoint(folder)).Recipe.Network.Hifigan.FillsF0, Is.EqualTo(fills));

    [TestCase(null, null, "needs its config.json or config.yaml")]
    [TestCase(
        "\"upsample_initial_channel\": 48", "\"upsample_initial_channel\": 96",
        "needs the tensor conv_pre.weight_v to be")]
    [TestCase("\"mini_nsf\": true", "\"mini_nsf\": false", "disagrees with the checkpoint on mini_nsf")]
    [TestCase("\"hop_size\": 512", "\"hop_size\": 256", "must be features.hop")]
    [TestCase("\"resblock\": \"1\"", "\"resblock\": \"2\"", "which the checkpoint lacks")]
    [TestCase("upsample_rates", "rates", "lacks upsample_rates")]
    [TestCase("{", "", "cannot be read")]
    public void A_missing_or_mismatched_configuration_is_named(string text, string replacement, string expected)
    {
        using var folder = new TemporaryFolder();
        File.Copy(Checkpoint("tiny-mini"), folder["model.ckpt"]);
        string json = File.ReadAllText(Checkpoint("tiny-mini", "config.json"));
        if (text is not null)
            File.WriteAllText(folder["config.json"], json.Replace(text, replacement, StringComparison.Ordinal));

        Assert.That(
            () => Importer.Read(folder["model.ckpt"]),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains("config.json").And.Message.Contains(expected));
    }

    [TestCase("mpd.discriminators.0.convs.0.bias", "discriminators and no generator")]
    [TestCase("generator.resblocks.0.activations.0.act.alpha", "BigVGAN")]
    [TestCase("enc_p.emb_phone.weight", "RVC")]
    [TestCase("backbone.convnext.0.gamma", "Vocos")]
    public void Another_kind_of_checkpoint_is_refused_by_name(string tensor, string expected)
    {
        var checkpoint = new TinyCheckpoint();
        checkpoint.Tensors.Clear();
        checkpoint.Add(tensor, [2]);

        Assert.That(ImportTrial.Refusal(checkpoint.ToZip()), Does.Contain(expected));
    }

    /// <summary>The figure counts each tap of a transposed convolution once for each input row.</summary>
    [Test]
    public void No_zero_of_a_transposed_convolution_is_multiplied()
    {
        var recipe = Recipe.Load("pc-nsf-hifigan");
        Assert.That(new Network(recipe.Network, recipe.Features.Shape).MultiplyAddsPerSample, Is.EqualTo(633_344));
    }

    [Test]
    public void The_phases_of_a_transposed_convolution_use_each_tap_once(
        [Range(1, 10)] int rate, [Values(0, 2, 6, 14)] int more)
    {
        IEnumerable<int> taps =
            from phases in Polyphase.Of(rate, rate + more)
            from phase in Enumerable.Range(phases.First, phases.Count)
            from offset in Enumerable.Range(-phases.TapsBehind, phases.Taps)
            select Polyphase.TapOf(rate, rate + more, phase, offset);

        Assert.That(taps, Is.EquivalentTo(Enumerable.Range(0, rate + more)));
    }

    [Test]
    public void A_stream_holds_a_gap_back_and_gives_the_samples_of_one_pass()
    {
        Recorded model = Load("tiny-mini", fills: "true");
        Assert.That(model.Model.Recipe.Network.Hifigan.Excitation, Is.EqualTo(HifiGanExcitation.Mini));
        using var vocoder = new Vocoder(new Synthesis.NetworkSynthesizer(model.Model, new CpuDevice(2)));
        var features = new Features(FeatureKind.Mel, model.Frames.Spectral, model.Frames.F0);
        using StreamingSynthesis stream = vocoder.OpenStream();

        float[] streamed =
            [.. Enumerable.Range(0, features.FrameCount / 3).SelectMany(i => stream.Push(features.Slice(3 * i, 3)))];

        Assert.That(streamed, Is.Not.Empty);
        Assert.That(
            Difference.Largest(vocoder.Synthesize(features).Samples, [.. streamed, .. stream.Finish()]), Is.Zero);
    }
}
