using Google.Protobuf;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Tests;

/// <summary>The shipped model for any convention, on committed recordings that it was not trained on.</summary>
internal sealed class UniversalModelTests
{
    private static Audio Hello => Audio.Load(Path.Combine(Repository.Root, "recipes/sample-full-band/hello.wav"));

    [Test]
    public void It_is_what_its_recipe_describes_credits_its_data_and_is_under_1_MB()
    {
        Model model = ModelChoice.ReadBundled("universal");

        Assert.That(model.Recipe.ToToml(), Is.EqualTo(Recipe.Load("universal").ToToml()));
        Assert.That(model.Provenance["credit"], Does.Contain("CMU ARCTIC").And.Contain("VCTK"));
        Assert.That(
            new FileInfo(Path.Combine(Repository.Root, "recipes/universal.safetensors")).Length, Is.LessThan(1e6));
    }

    /// <summary>The bounds are a little over what the shipped weights give, so that worse ones cannot land.</summary>
    [TestCase("universal", "hifigan", 0.004, 0.08)]
    [TestCase("universal", "vocos", 0.003, 0.106)]
    [TestCase("universal", "speecht5", 0.008, 0.05)]
    [TestCase("full-band", null, 0.004, 0.096)]
    [TestCase("speech", null, 0.002, 0.145)]
    public void A_shipped_model_keeps_its_quality_from_log_mels_alone(
        string name, string mel, double stoiLoss, double melError)
    {
        using var vocoder = new Vocoder(new NetworkSynthesizer(ModelChoice.Read(name, mel), new CpuDevice(1)));
        Features features = vocoder.Extract(Hello);
        float[] natural = Resampler.Resample(Hello.Waveform, vocoder.Recipe.SampleRate).Samples;

        Audio spoken = vocoder.Synthesize(WithoutF0(features));

        int length = Math.Min(natural.Length, spoken.Samples.Length), rate = spoken.SampleRate;
        double? loss =
            1 - Stoi.Measure(new Waveform(natural[..length], rate), new Waveform(spoken.Samples[..length], rate));
        double error = vocoder.Extract(spoken)
            .Spectral.ToArray().Zip(features.Spectral.ToArray(), (a, b) => Math.Abs(a - b)).Average();
        Assert.That(loss, Is.InRange(0, stoiLoss));
        Assert.That(error, Is.InRange(0, melError));
    }

    [Test]
    public void A_given_F0_wins_in_the_engine_in_a_stream_and_in_the_export([Values(-12, 3, 12)] int semitones)
    {
        Model model = ModelChoice.Read(null, "hifigan");
        using var vocoder = new Vocoder(new NetworkSynthesizer(model, new CpuDevice(1)));
        using StreamingSynthesis stream = vocoder.OpenStream();
        using var run = new OnnxRun(OnnxExporter.Export(model, new()).ToByteArray());
        float[] mel = vocoder.Extract(new Audio(TinyRun.Vowel(200, 0.6), TinyRun.Rate)).Spectral.ToArray();
        float[] f0 = [.. Enumerable.Repeat(200 * MathF.Pow(2, semitones / 12f), mel.Length / 80)];

        float[] whole = vocoder.Synthesize(new Features(FeatureKind.Mel, mel, f0)).Samples;
        float[] shifted = vocoder.Synthesize(new Features(mel, 80), new() { PitchShift = semitones }).Samples;

        Assert.That(Difference.Largest(whole, [.. stream.Push(mel, f0), .. stream.Finish()]), Is.Zero);
        foreach (float[] samples in new[] { whole, shifted, run.Generate(new() { ["mel"] = mel, ["f0"] = f0 }) })
            Assert.That(MedianF0(new Audio(samples, 22050)), Is.EqualTo(f0[0]).Within(1).Percent);
    }

    [Test]
    public void An_F0_that_agrees_with_the_log_mels_changes_nothing([Values("universal", "full-band")] string name)
    {
        using var vocoder = Vocoder.LoadForMel(name, "diffsinger");
        Features extracted = vocoder.Extract(Hello);

        Audio doubted = vocoder.Synthesize(new Features(FeatureKind.Mel, extracted.Spectral, extracted.F0));

        Assert.That(Difference.Largest(vocoder.Synthesize(extracted).Samples, doubted.Samples), Is.Zero);
    }

    [Test]
    public void An_F0_without_gaps_spares_the_estimator_and_changes_nothing()
    {
        Model model = ModelChoice.Read(null, "hifigan");
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        using var vocoder = new Vocoder(new NetworkSynthesizer(model, new CpuDevice(1)));
        Features filled = Prosody.FillGaps(vocoder.Extract(Hello));
        using StreamingSynthesis stream = vocoder.OpenStream();

        Assert.That(network.Graph.Layers, Has.Some.InstanceOf<Engine.PeakLayer>());
        Assert.That(network.For(filled.AsFrames().Source).Graph.Layers, Has.None.InstanceOf<Engine.PeakLayer>());
        Assert.That(
            Difference.Largest(vocoder.Synthesize(filled).Samples, [.. stream.Push(filled), .. stream.Finish()]),
            Is.Zero);
    }

    [Test]
    public void The_estimate_is_the_trackers_F0_and_its_voicing([Values("hifigan", "vocos", "nii")] string mel)
    {
        using var synthesizer = new NetworkSynthesizer(ModelChoice.Read(null, mel), new CpuDevice(1));
        Features tracked = FeatureExtractor.Extract(Hello.Waveform, synthesizer.Recipe.Features);

        (float Ours, float Tracked)[] pairs =
            [.. synthesizer.WithOwnF0(WithoutF0(tracked), default).F0.ToArray().Zip(tracked.F0.ToArray())];

        double[] cents = [.. pairs.Where(p => p.Ours * p.Tracked > 0)
            .Select(p => Math.Abs(1200 * Math.Log2(p.Ours / p.Tracked))).Order()];
        Assert.That(cents[cents.Length / 2], Is.LessThan(15));
        Assert.That(pairs.Count(p => p.Ours > 0 != p.Tracked > 0), Is.LessThan(0.1 * pairs.Length));
    }

    [Test]
    public void Any_other_model_that_takes_log_mels_does_without_F0_too(
        [Values("source.kind=sine", "condition.lstm_units=3")] string change)
    {
        using var synthesizer = new NetworkSynthesizer(TinyModel.Create(change), new CpuDevice(1));
        var vocoder = new Vocoder(synthesizer);
        Features bare = WithoutF0(vocoder.Extract(Hello));
        Features estimated = synthesizer.WithOwnF0(bare, default);

        Assert.That(estimated.F0.ToArray(), Has.Some.Positive.And.Some.Zero);
        Assert.That(
            Difference.Largest(vocoder.Synthesize(estimated).Samples, vocoder.Synthesize(bare).Samples), Is.Zero);
    }

    [Test]
    public void Resynthesis_keeps_a_recordings_whole_band_and_invents_none([Values(15000, 21000)] int highestHz)
    {
        var random = new Random(1);
        float[] white = [.. Enumerable.Range(0, highestHz).Select(_ => 0.2f * (random.NextSingle() - 0.5f))];
        var hiss = new Audio(Resampler.Resample(new Waveform(white, 2 * highestHz), 44100));
        using var vocoder = Vocoder.LoadBundled("universal");

        Audio again = vocoder.Resynthesize(hiss);

        double Decibels(Audio audio, int low, int high) => 20 / Math.Log(10) * LogMel
            .Extract(audio.Samples[4000..^4000],
                MelPresets.DiffSinger with { Bands = 2, LowestHz = low, HighestHz = high }).Average();
        Assert.That(Decibels(again, highestHz - 4000, highestHz - 2500),
            Is.EqualTo(Decibels(hiss, highestHz - 4000, highestHz - 2500)).Within(1));
        Assert.That(Decibels(again, highestHz + 900, 22050), Is.LessThan(
            Decibels(hiss, 1000, 8000) - (highestHz < 16000 ? 40 : 0)));
    }

    /// <summary>Noise has a kurtosis of 3, and a train of pulses a far higher one.</summary>
    [Test]
    public void Above_the_last_band_there_are_no_pulses()
    {
        using var vocoder = Vocoder.LoadForMel("hifigan");
        Waveform spoken = vocoder.Synthesize(vocoder.Extract(Hello)).Waveform;

        float[] low = Resampler.Resample(Resampler.Resample(spoken, 19000), spoken.SampleRate).Samples;
        double[] kurtoses = [.. spoken.Samples.Zip(low, (all, below) => Math.Pow(all - below, 2)).Chunk(512)
            .Select(powers => powers.Average(power => power * power) / Math.Pow(powers.Average(), 2)).Order()];

        Assert.That(kurtoses[kurtoses.Length / 2], Is.InRange(2, 6));
    }

    /// <summary>Its harmonics are 14 dB or more above its noise.</summary>
    [Test]
    public void A_low_note_does_not_turn_to_noise([Values(55, 70)] int hertz)
    {
        var note = new Audio(TinyRun.Vowel(TinyRun.Rate / Math.Round((double)TinyRun.Rate / hertz), 1), TinyRun.Rate);
        using var vocoder = Vocoder.LoadBundled("universal");

        float[] samples = vocoder.Resynthesize(note).Samples[3000..^3000];

        int period = (int)Math.Round((double)TinyRun.Rate / hertz);
        Assert.That(Difference.RelativeL2(samples.AsSpan(..^period), samples.AsSpan(period..)), Is.LessThan(0.2));
    }

    [Test]
    public void A_deep_note_keeps_a_vibrato_that_passes_below_the_usual_range_of_F0()
    {
        float[] note = LiveVoiceTests.Vowel(time => 50 * double.Exp2(0.04 * Math.Sin(Math.Tau * 3 * time)), 1.5);
        using var vocoder = Vocoder.LoadBundled("universal");

        Waveform again = vocoder.Resynthesize(new Audio(note, 16000)).Waveform;

        float[] f0 = PitchTracker.Track(again, FrameCentres.FromZero(note.Length, 160), 40, 200)[30..^30];
        Assert.That(f0.Min(), Is.EqualTo(48.7).Within(0.4));
    }

    [TestCase("hifigan", "taken for hifigan", 22050)]
    [TestCase("tacotron2", "taken for hifigan", 22050)]
    [TestCase("bigvgan-22k", "hifigan or bigvgan-22k. Say which with --mel", 0)]
    [TestCase("vocos", "taken for vocos", 24000)]
    [TestCase("bigvgan", "taken for bigvgan log", 24000)]
    [TestCase("bigvgan-44k", "taken for bigvgan-44k", 44100)]
    [TestCase("diffsinger", "", 44100)]
    [TestCase("nii", "", 16000)]
    [TestCase("speecht5", "parallel-wavegan or speecht5. Say which with --mel", 0)]
    public void Without_mel_the_convention_is_told_from_the_features(string preset, string message, int rate)
    {
        using var folder = new TemporaryFolder();
        Features features = FeatureExtractor.Extract(Hello.Waveform, Recipes.FeatureSettings.OfPreset(preset));
        using (FileStream file = File.Create(folder["a.npy"]))
            Npy.Write(file, [features.FrameCount, features.Dimensions], features.Spectral.Span);

        var run = CommandLine.Run("synth", folder["a.npy"], "-o", folder["a.wav"]);

        Assert.That(run.Messages, message == "" ? Does.Not.Contain("taken for") : Does.Contain(message));
        Assert.That(run.ExitCode == 0 ? Audio.Load(folder["a.wav"]).SampleRate : 0, Is.EqualTo(rate));
    }

    [Test]
    public void A_convention_beyond_its_training_draws_a_note_and_another_model_refuses_it()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["c.json"], """
            {"sampling_rate": 16000, "n_fft": 600, "win_size": 600, "hop_size": 150, "num_mels": 40, "fmin": 0,
                "fmax": null}
            """);
        using var vocoder = Vocoder.LoadForMel(folder["c.json"]);
        List<string> notes = [];

        Audio spoken = vocoder.Synthesize(vocoder.Extract(Hello), new() { OnNote = notes.Add });

        Assert.That(notes, Has.One.Contains("not trained on 40 bands"));
        Assert.That(Level.Rms(spoken.Samples), Is.EqualTo(Level.Rms(Hello.Samples)).Within(15).Percent);
        Assert.That(() => Vocoder.LoadForMel("speech", "hifigan"), Throws.TypeOf<InvalidDataException>()
            .With.Message.Contains("universal"));
    }

    [Test]
    public void It_is_fine_tuned_for_one_convention_on_log_mels_that_have_no_F0()
    {
        using var run = new TinyRun(files: 2);
        using var vocoder = Vocoder.LoadForMel("hifigan");
        foreach (string wav in Directory.GetFiles(run.Data, "*.wav"))
        {
            Features features = vocoder.Extract(Audio.Load(wav));
            using FileStream file = File.Create(Path.ChangeExtension(wav, "npy"));
            Npy.Write(file, [features.FrameCount, 80], features.Spectral.Span);
        }
        string[] train =
        [
            "train", "universal", "--init", "universal", "--mel", "hifigan", "--data", run.Data, "-o", run["run"],
            "--set", "training.batch_size=1", "--set", "training.validation_segments=1", "--steps",
        ];

        Assert.That(CommandLine.Succeed([.. train, "1"]).Messages, Does.Contain("Using the feature files beside 2"));
        Assert.That(CommandLine.Succeed([.. train, "2"]).Messages, Does.Contain("Resuming").And.Not.Contain("changed"));
        Assert.That(ModelFile.Read(run.Folder().Model).Recipe.Features.Mel, Is.EqualTo(MelPresets.HifiGan));
    }

    [Test]
    public void Steps_take_many_conventions_and_a_resumed_run_repeats_them()
    {
        using var run = new TinyRun(files: 2);
        string[] Train(string folder, string steps) =>
        [
            "train", "universal", "--data", run.Data, "-o", run[folder], "--steps", steps, "--set",
            "conventions.random=3",
            "--set", "conventions.presets=['nii']", "--set", "training.batch_size=1", "--set",
            "training.validation_segments=1",
            "--set", "training.speeds=[1]", "--set", "training.segment_length=6000", "--set",
            "spectral_stages.stages=1",
        ];
        var conventions = new Training.Conventions(Recipe.Load("universal", "conventions.random=20").Settings);

        CommandLine.Succeed(Train("whole", "4"));
        CommandLine.Succeed(Train("resumed", "2"));
        CommandLine.Succeed(Train("resumed", "4"));

        float[] Last(string folder) =>
            Training.Checkpoint.Read(new Training.RunFolder(run[folder]).CheckpointAt(4)).Arrays["weights"];
        Assert.That(Difference.Largest(Last("whole"), Last("resumed")), Is.Zero);
        Assert.That(Enumerable.Range(1, 999).Select(step => conventions.Of(0, step)).Distinct().Count(), Is.EqualTo(
            conventions.Recipes.Count));
    }

    private static Features WithoutF0(Features features) => new(features.Spectral, features.Dimensions);

    private static float MedianF0(Audio audio)
    {
        float[] f0 = [.. FeatureExtractor.Extract(audio.Waveform, Recipe.Load("speech").Features).F0.ToArray().Order()];
        return f0[f0.Length / 2];
    }
}
