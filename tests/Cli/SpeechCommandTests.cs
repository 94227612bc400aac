using Nsf.Formats;
using Nsf.Signal;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

/// <summary><c>resynth</c>, <c>extract</c> and <c>synth</c>.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class SpeechCommandTests : IDisposable
{
    private static readonly string Speech = TinyModel.Speech();

    private readonly TemporaryFolder folder = new();
    private readonly string model;

    public SpeechCommandTests() => model = TinyModel.Write(folder);

    public void Dispose() => folder.Dispose();

    [Test]
    public void Resynth_prints_the_file_that_it_wrote_and_nothing_else()
    {
        CommandLine run = Succeed(
            "resynth", Speech, "-o", folder["out.wav"], "--model", model, "--pitch-shift", "-1.5", "--device", "cpu");
        Assert.That((run.Output.TrimEnd(), run.Messages), Is.EqualTo((folder["out.wav"], "")));
        Assert.That(Audio.Load(folder["out.wav"]).Duration, Is.EqualTo(Audio.Load(Speech).Duration));
    }

    [Test]
    public void Another_rate_is_converted_with_one_line_and_comes_back()
    {
        new Audio(Resampler.Resample(Audio.Load(Speech).Waveform, 22050)).Save(folder["in.wav"]);
        CommandLine run =
            Succeed("resynth", folder["in.wav"], "-o", folder["out"], "--model", model, "--float", "--device", "cpu");
        Assert.That(run.Messages.TrimEnd(), Does.Contain("22050 Hz").And.Not.Contain("\n"));
        Assert.That(Audio.Load(folder["out/in.wav"]).SampleRate, Is.EqualTo(22050));
    }

    [Test]
    public void Stereo_is_mixed_down_with_one_line()
    {
        // The header's channels, bytes a second and bytes a frame, changed so that pairs of samples are frames.
        new Audio(TinyRun.Vowel(120, 0.5), 16000).Save(folder["in.wav"]);
        byte[] wav = File.ReadAllBytes(folder["in.wav"]);
        (wav[22], wav[29], wav[32]) = (2, 64000 >> 8, 4);
        File.WriteAllBytes(folder["in.wav"], wav);

        CommandLine run =
            Succeed("resynth", folder["in.wav"], "-o", folder["out.wav"], "--model", model, "--device", "cpu");

        Assert.That(run.Messages.TrimEnd(), Does.Contain("2 channels").And.Not.Contain("\n"));
        Assert.That(Audio.Load(folder["out.wav"]).Samples, Has.Length.EqualTo(4000));
    }

    [Test]
    public void Extract_then_synth_gives_the_librarys_samples()
    {
        Succeed("extract", Speech, "-o", folder["features"], "--model", model);
        Succeed(
            "synth", folder["features/cards-1.npz"], "-o", folder["out.wav"], "--model", model, "--float", "--seed",
            "5",
            "--speed", "1.25", "--memory", "save", "--threads", "1", "--device", "cpu");

        using var vocoder = Vocoder.Load(model);
        Audio expected = vocoder.Synthesize(vocoder.Extract(Audio.Load(Speech)), new() { Seed = 5, Speed = 1.25 });
        Assert.That(Difference.Largest(expected.Samples, Audio.Load(folder["out.wav"]).Samples), Is.LessThan(1e-6));
    }

    [TestCase("resynth", ".wav")]
    [TestCase("extract", ".npz")]
    public void In_a_folder_a_bad_file_is_named_and_the_rest_go_on(string command, string extension)
    {
        Copy("in/a/x.WAV", "in/b/x.wav", "in/声 é.wav");
        File.WriteAllText(folder["in/a/._x.wav"], "resource fork");
        File.WriteAllText(folder["in/b/bad.wav"], "not audio");
        new Audio([], 16000).Save(folder["in/empty.wav"]);

        CommandLine run = Run(command, folder["in"], "-o", folder["out"], "--model", model);

        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(
            run.Messages,
            Does.Contain("bad.wav").And.Contain("empty.wav: The audio has no samples").And.Contain("2 of 5")
                .And.Not.Contain("._x"));
        Assert.That(
            Directory.GetFiles(folder["out"], "*", SearchOption.AllDirectories).Select(Path.GetFullPath),
            Is.EquivalentTo(
                new[] { "a/x", "b/x", "声 é" }.Select(name => Path.GetFullPath(folder[$"out/{name}{extension}"]))));
    }

    [TestCase("in/x.wav", "in/x.wav")]
    [TestCase("in/x.wav", "in/../in")]
    [TestCase("in", "in")]
    [TestCase("in", "link")]
    public void An_output_never_overwrites_its_input(string input, string output)
    {
        Copy("in/x.wav");
        Directory.CreateSymbolicLink(folder["link"], folder["in"]);
        CommandLine run = Run("resynth", folder[input], "-o", folder[output], "--model", model, "--device", "cpu");
        Assert.That((run.ExitCode, run.Messages.Contains("overwritten")), Is.EqualTo((1, true)));
        Assert.That(File.ReadAllBytes(folder["in/x.wav"]).SequenceEqual(File.ReadAllBytes(Speech)));
    }

    [Test]
    public void A_second_run_does_not_take_the_firsts_outputs_as_inputs()
    {
        Copy("in/x.wav");
        string[] command = ["resynth", folder["in"], "-o", folder["in/out"], "--model", model];
        Assert.That(Succeed(command).Output, Is.EqualTo(Succeed(command).Output));
    }

    [TestCase("in/x.wav", "out.mp3", "ends in .wav")]
    [TestCase("in", "out.wav", "Give a folder")]
    [TestCase("in/y.wav", "out.wav", "does not exist")]
    [TestCase("in/x.wav", "in/x.wav/out.wav", "Cannot write")]
    public void A_wrong_path_is_one_sentence(string input, string output, string expected)
    {
        Copy("in/x.wav");
        CommandLine run = Run("resynth", folder[input], "-o", folder[output], "--model", model, "--device", "cpu");
        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages.TrimEnd(), Does.StartWith("error: ").And.Contain(expected).And.Not.Contain("\n"));
    }

    [Test]
    public void World_and_a_missing_model_never_look_for_a_GPU()
    {
        string[] resynth = ["resynth", Speech, "-o", folder["out.wav"], "--float", "--model"];
        Assert.That(Succeed([.. resynth, "world"]).Messages, Does.Not.Contain("GPU").And.Not.Contain("CUDA"));
        Assert.That(Run([.. resynth, folder["none"]]).Messages, Does.StartWith("error: "));
    }

    [Test]
    public void Clipping_is_reported()
    {
        new Audio(Array.ConvertAll(Audio.Load(Speech).Samples, x => 50 * x), 16000).Save(
            folder["loud.wav"], asFloat: true);
        Assert.That(
            Succeed("resynth", folder["loud.wav"], "-o", folder["out.wav"], "--model", model).Messages,
            Does.Contain("clipped"));
    }

    [Test]
    public void Synth_takes_a_folder_of_F0_and_warns_of_foreign_features()
    {
        var recipe = Recipe.Load("nsf", "features.kind=mel");
        Features features = FeatureExtractor.Extract(Audio.Load(Speech).Waveform, recipe.Features);
        byte[] mel = NpyBytes.Of(features.Spectral.ToArray().Select(x => x - 12), $"{features.FrameCount}, 80");
        AtomicFile.Write(folder["mel/x.npy"], stream => stream.Write(mel));
        AtomicFile.WriteAllText(folder["f0/x.txt"], string.Concat(Enumerable.Repeat("120\n", features.FrameCount)));

        CommandLine run = Succeed("synth", folder["mel"], "--f0", folder["f0"], "-o", folder["out"], "--model", model);

        Assert.That(run.Messages, Does.Contain("x.npy: The features are far from the model's"));
        Assert.That(Audio.Load(folder["out/x.wav"]).Samples, Has.Length.EqualTo(features.FrameCount * 80));
    }

    [Test]
    public void An_interrupted_run_leaves_no_output()
    {
        CommandLine run =
            Run(["resynth", Speech, "-o", folder["out.wav"], "--model", model], new CancellationToken(true));
        Assert.That((run.ExitCode, File.Exists(folder["out.wav"])), Is.EqualTo((1, false)));
    }

    [Test]
    public void World_shifts_the_pitch_and_its_features_carry_aperiodicity()
    {
        string speech = TinyModel.Speech("austen-0880");
        Succeed("resynth", speech, "-o", folder["up.wav"], "--model", "world", "--pitch-shift", "4");
        Succeed("extract", speech, "-o", folder["a.npz"], "--model", "world");
        Succeed("synth", folder["a.npz"], "-o", folder["slow.wav"], "--model", "world", "--speed", "0.8");

        Assert.That(MedianF0(folder["up.wav"]) / MedianF0(speech), Is.EqualTo(Math.Pow(2, 4 / 12.0)).Within(4).Percent);
        Assert.That(MedianF0(folder["slow.wav"]), Is.EqualTo(MedianF0(speech)).Within(4).Percent);
        Assert.That(FeatureArchive.Read(folder["a.npz"]), Does.ContainKey("bap"));

        Succeed("extract", speech, "-o", folder["b.npz"], "--recipe", "nsf");
        Assert.That(
            Run("synth", folder["b.npz"], "-o", folder["b.wav"], "--model", "world").Messages,
            Does.Contain("no aperiodicity"));
    }

    [Test]
    public void Merlins_features_come_back_at_their_recordings_level_and_pitch()
    {
        string merlin = Repository.Shared("reference/world/merlin"), natural = Path.Combine(merlin, "arctic_a0001.wav");
        CommandLine run = Succeed("synth", merlin, "-o", folder["out"], "--model", "world", "--float");

        double gain =
            Level.Rms(Audio.Load(folder["out/arctic_a0001.wav"]).Samples) / Level.Rms(Audio.Load(natural).Samples);
        Assert.That(20 * Math.Log10(gain), Is.EqualTo(0).Within(3));
        Assert.That(MedianF0(folder["out/arctic_a0001.wav"]), Is.EqualTo(MedianF0(natural)).Within(2).Percent);
        Assert.That(run.Messages, Does.Contain("16-bit integer scale"));
    }

    private static double MedianF0(string path)
    {
        Waveform audio = Audio.Load(path).Waveform;
        float[] voiced =
            [.. PitchTracker.Track(audio, FrameCentres.FromZero(audio.Samples.Length, 80)).Where(f0 => f0 > 0).Order()];
        return voiced[voiced.Length / 2];
    }

    private void Copy(params string[] names)
    {
        foreach (string name in names)
            AtomicFile.Write(folder[name], stream => stream.Write(File.ReadAllBytes(Speech)));
    }
}
