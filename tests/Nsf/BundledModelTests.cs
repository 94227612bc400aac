using System.Numerics;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;
using static System.FormattableString;

namespace Nsf.Tests;

/// <summary>The shipped weights, on speech that they were not trained on.</summary>
[TestFixture("speech")]
[TestFixture("full-band")]
internal sealed class BundledModelTests(string name)
{
    private Vocoder vocoder;

    private static Audio Speech => Audio.Load(TinyModel.Speech("cards-2"));

    [OneTimeSetUp]
    public void Load() => vocoder = Vocoder.LoadBundled(name);

    [OneTimeTearDown]
    public void Free() => vocoder.Dispose();

    [Test]
    public void It_is_what_its_recipe_describes_and_credits_its_data()
    {
        // A model stores the schedule of its last run, which may have been a short one.
        Recipes.TrainingSettings last = vocoder.Recipe.Training;
        string[] schedule = [$"training.steps={last.Steps}", Invariant($"training.learning_rate={last.LearningRate}")];
        Assert.That(vocoder.Recipe.ToToml(), Is.EqualTo(Recipe.Load(name, schedule).ToToml()));
        Assert.That(ModelChoice.ReadBundled(name).Provenance["credit"], Does.Contain("CMU ARCTIC").And.Contain("VCTK"));
        Assert.That(
            new FileInfo(Path.Combine(Repository.Root, "recipes", $"{name}.safetensors")).Length, Is.LessThan(4e6));
    }

    /// <summary>Untrained, the model is a plain signal-processing vocoder that WORLD is no match for either.</summary>
    [Test]
    public void It_loses_far_less_intelligibility_than_WORLD_and_less_than_it_did_untrained()
    {
        var speech = Audio.Load(Repository.Shared("voices/val/p257_008.wav"));
        Model trained = ModelChoice.ReadBundled(name);
        Engine.Graph graph = new Network(trained.Recipe.Network, trained.Recipe.Features.Shape).Graph;
        Model fresh = trained with { Weights = ModelWeights.Name(graph.InitialParameters(seed: 0), graph) };
        using Vocoder untrained = new(new NetworkSynthesizer(fresh, new CpuDevice())),
            world = new(new WorldSynthesizer());
        double? Loss(Vocoder model) => 1 - Stoi.Measure(speech.Waveform, model.Resynthesize(speech).Waveform);

        Assert.That(Loss(vocoder), Is.Positive.And.LessThan(0.5 * Loss(world)).And.LessThan(0.9 * Loss(untrained)));
    }

    [Test]
    public void Its_level_follows_that_of_the_features([Values(1f, 0.1f, 0.01f)] float gain)
    {
        var speech = new Audio(Array.ConvertAll(Speech.Samples, sample => gain * sample), Speech.SampleRate);
        Audio again = vocoder.Synthesize(vocoder.Extract(speech));

        Assert.That(20 * Math.Log10(Level.Rms(again.Samples) / Level.Rms(speech.Samples)), Is.InRange(-1, 1));
    }

    [Test]
    public void Silence_gives_silence_with_no_tone([Values(0, 220)] float hertz)
    {
        Features silence = vocoder.Extract(new Audio(new float[16000], 16000));
        Audio again = vocoder.Synthesize(silence.With(f0: [.. Enumerable.Repeat(hertz, silence.FrameCount)]));

        // A tone that 16-bit samples could hold would pass half of their step.
        Assert.That(
            Difference.Largest(new float[again.Samples.Length], again.Samples), Is.LessThan(Math.Pow(10, -70 / 20.0)));
        Assert.That(Level.Rms(again.Samples), Is.LessThan(0.5 / 32768));
    }

    [Test]
    public void It_sings_the_pitch_that_it_is_given(
        [Values(110, 440)] double hertz, [Values(-12, 2, 7, 12)] int semitones)
    {
        var vowel = new Audio(TinyRun.Vowel(hertz, seconds: 0.6), TinyRun.Rate);

        Audio moved = vocoder.Resynthesize(vowel, new SynthesisOptions { PitchShift = semitones });

        Assert.That(MedianF0(moved), Is.EqualTo(hertz * Math.Pow(2, semitones / 12.0)).Within(1).Percent);
    }

    [Test]
    public void A_raised_soft_note_keeps_its_level_and_that_of_its_overtones()
    {
        const double Overtone = 0.02;
        float Note(int t) => (float)Enumerable.Range(1, 8)
            .Sum(k => (k == 1 ? 10 : 1) * Overtone * Math.Sin(Math.Tau * k * (400.0 * t / 16000 + 0.1 * k)));
        var note = new Audio([.. Enumerable.Range(0, 9600).Select(Note)], 16000);

        Audio raised = vocoder.Resynthesize(note, new SynthesisOptions { PitchShift = 12 });

        static double Overtones(Audio audio) => Singer.Spectrum(audio.Samples).Db(hz => hz > 1000);
        Assert.That(Overtones(raised) - Overtones(note), Is.InRange(-1, 4));
        Assert.That(20 * Math.Log10(Level.Rms(raised.Samples) / Level.Rms(note.Samples)), Is.InRange(-1, 1));
    }

    [Test]
    public void A_raised_voice_has_no_rumble_below_its_new_fundamental([Values(7, 12)] int semitones)
    {
        const double Hertz = 260;
        var vowel = new Audio(TinyRun.Vowel(Hertz, seconds: 0.6), TinyRun.Rate);
        double raised = Hertz * Math.Pow(2, semitones / 12.0);

        Audio moved = vocoder.Resynthesize(vowel, new SynthesisOptions { PitchShift = semitones });

        double[] window = Windows.PeriodicHann(moved.Samples.Length);
        double Power(int hz)
        {
            double step = Math.Tau * hz / moved.SampleRate;
            Complex bin = window.Select((w, t) => Complex.FromPolarCoordinates(w * moved.Samples[t], step * t))
                .Aggregate(Complex.Add);
            return bin.Magnitude * bin.Magnitude;
        }

        double Band(double low, double high) => Enumerable.Range((int)low, (int)(high - low)).Sum(Power);
        Assert.That(10 * Math.Log10(Band(40, 0.75 * raised) / Band(0.75 * raised, 1.25 * raised)), Is.LessThan(-25));
    }

    [Test]
    public void F0_from_a_file_replaces_that_of_the_features()
    {
        using var run = new TinyRun(files: 0);
        CommandLine.Succeed(
            "extract", run.Write("a3.wav", TinyRun.Vowel(200, 1)), "-o", run["a3.npz"], "--model", name);
        int frames = Features.Load(run["a3.npz"], vocoder.Recipe).FrameCount;
        File.WriteAllLines(run["e4.txt"], Enumerable.Repeat("330", frames));

        CommandLine.Succeed("synth", run["a3.npz"], "--f0", run["e4.txt"], "-o", run["e4.wav"]);

        var sung = Audio.Load(run["e4.wav"]);
        Assert.That(sung.SampleRate, Is.EqualTo(vocoder.Recipe.SampleRate), "the features choose the model");
        Assert.That(MedianF0(sung), Is.EqualTo(330).Within(1).Percent);
    }

    [Test]
    public void A_stream_gives_the_samples_of_one_pass_after_its_look_ahead()
    {
        Features features = vocoder.Extract(Speech);
        using StreamingSynthesis stream = vocoder.OpenStream();
        int first = vocoder.LookAhead.Value + 7;

        float[] start = stream.Push(features.Slice(0, first));
        float[] all =
            [.. start, .. stream.Push(features.Slice(first, features.FrameCount - first)), .. stream.Finish()];

        Assert.That(start, Has.Length.EqualTo(7 * vocoder.Recipe.Hop));
        Assert.That(Difference.Largest(vocoder.Synthesize(features).Samples, all), Is.Zero);
    }

    [Test]
    public void Its_name_serves_wherever_a_model_is_taken()
    {
        using var run = new TinyRun();
        string[] small = ["--set", "training.batch_size=1", "--set", "training.validation_segments=1"];

        CommandLine.Succeed(
            ["train", name, "--init", name, "--data", run.Data, "-o", run["run"], "--steps", "1", .. small]);
        CommandLine.Succeed("export", name, "-o", run["model.onnx"]);

        Assert.That(ModelFile.Read(run.Folder().Model).Provenance["fine_tuned_from"], Is.EqualTo(name));
        Assert.That(CommandLine.Succeed("info", name).Output, Does.Contain($"{vocoder.Recipe.SampleRate} Hz"));
    }

    private static float MedianF0(Audio audio)
    {
        float[] f0 = [.. FeatureExtractor.Extract(audio.Waveform, Recipe.Load("speech").Features).F0.ToArray().Order()];
        return f0[f0.Length / 2];
    }
}
