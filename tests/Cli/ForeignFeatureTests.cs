using Nsf.Formats;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

/// <summary>Features as other toolkits leave them: padded, rescaled, smoothed, piped, or under other names.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class ForeignFeatureTests : IDisposable
{
    private const int Bands = 80, Hop = 80;

    private static readonly Features Speech = FeatureExtractor
        .Extract(Audio.Load(TinyModel.Speech()).Waveform, Recipe.Load("speech").Features).Slice(20, 120);

    private readonly TemporaryFolder folder = new();
    private readonly float[] mel = Speech.Spectral.ToArray(), f0 = Speech.F0.ToArray();

    public void Dispose() => folder.Dispose();

    [TestCase(0f, 1, "1")]
    [TestCase(0f, 200, "1")]
    [TestCase(1f, 30, "0.5")]
    public void Padding_at_the_end_is_silence_and_leaves_the_speech_as_it_is(float value, int frames, string speed)
    {
        float[] plain = Synthesize(mel, f0, "--speed", speed).Samples;

        (float[] padded, string notes) = Synthesize(
            [.. mel, .. Enumerable.Repeat(value, frames * Bands)], [.. f0, .. new float[frames]], "--speed", speed);

        float[] silence = new float[frames * plain.Length / f0.Length];
        Assert.That(Difference.Largest([.. plain, .. silence], padded), Is.Zero);
        Assert.That(notes, Does.Contain("from frame 120 on").And.Contain("padding"));
    }

    [Test]
    public void The_floor_of_digital_silence_is_no_padding()
    {
        var features = new Features(FeatureKind.Mel, (float[])[-3, -5, -11.5f, -11.5f], new float[2]);
        Assert.That(BatchPadding.Remove(features, Assert.Fail), Is.SameAs(features));
    }

    [Test]
    public void Log_power_is_named_at_any_length([Values(1, 12, 120)] int frames)
    {
        int loudest = Math.Min(Array.IndexOf(mel, mel.Max()) / Bands, f0.Length - frames);
        Features part = Speech.Slice(loudest, frames);

        Assert.That(Synthesize(part.Spectral.ToArray(), part.F0.ToArray()).Notes, Is.Empty);
        Assert.That(
            Synthesize([.. part.Spectral.ToArray().Select(x => 2 * x)], part.F0.ToArray()).Notes,
            Does.Contain("log power"));
    }

    [Test]
    public void An_F0_too_low_to_be_one_is_unvoiced([Values(1e-30f, 1e-13f, 9f)] float low)
    {
        float[] Track(float gap) => [.. f0.Select((_, frame) => frame % 20 < 3 ? gap : 220)];
        float[] Sung(float gap)
        {
            WriteArray("melody.npy", Track(gap));
            return Synthesize(mel, f0, "--f0", folder["melody.npy"], "--pitch-shift", "24").Samples;
        }

        Assert.That(Difference.Largest(Sung(0), Sung(low)), Is.Zero);
        Assert.That(new Features(FeatureKind.Mel, mel, Track(low)).F0.ToArray(), Is.EqualTo(Track(0)));
    }

    [TestCase("shift-crashes-the-batch/features.npz", 0, "^$", "--f0", "shift-crashes-the-batch/spline.txt")]
    [TestCase("shift-crashes-the-batch/decibels.npz", 1, @"decibels.*\nerror.*overflow.*\n$", "--pitch-shift", "2")]
    [TestCase("wrong-features-blast/power.npz", 0, "look like log power")]
    [TestCase("wrong-features-blast/padded.npz", 0, @"^[^\n]*padding[^\n]*\n$")]
    public void Reported_files_get_their_right_results(string file, int exitCode, string notes, params string[] more)
    {
        static string Place(string word) => word.Contains('/') ? Repository.Shared($"faults/{word}") : word;

        CommandLine run = Run(["synth", Place(file), "-o", folder["a.wav"], "--device", "cpu", .. more.Select(Place)]);

        Assert.That(run.ExitCode, Is.EqualTo(exitCode), run.Messages);
        Assert.That(run.Messages, Does.Match(notes));
    }

    [TestCase("u-feats.npy", "u-f0.npy")]
    [TestCase("u.mel.npy", "u.f0.npy")]
    [TestCase("u_mel.npy", "u_f0.npy")]
    [TestCase("u.wav.npy", "u.f0.npy")]
    [TestCase("u.wav.mel.npy", "u.wav.f0.npy")]
    [TestCase("u-raw-feats.npy", "u-raw-f0.npy")]
    public void F0_is_found_under_the_recordings_name(string features, string track)
    {
        WriteArray(features, mel);
        WriteArray(track, f0);

        Assert.That(Features.Load(folder[features], Recipe.Load("speech")).F0.ToArray(), Is.EqualTo(f0));
    }

    [Test]
    public void A_folder_gives_no_samples_for_features_and_names_what_it_passes_over()
    {
        WriteArray("u-feats.npy", mel);
        WriteArray("u-f0.npy", f0);
        WriteArray("u-wave.npy", new float[f0.Length * Hop]);
        Array.ForEach(["v.h5", "u.wav", "u.lab", "README"], name => File.WriteAllText(folder[name], "other"));

        CommandLine run = Succeed("synth", folder.Path, "-o", folder["out"], "--device", "cpu");

        Assert.That(run.Output.Trim(), Is.EqualTo(Path.Combine(folder["out"], "u-feats.wav")));
        Assert.That(run.Messages, Does.Contain($"feature files: {folder["v.h5"]}. "));
    }

    [TestCase("cat a.npz | \"$@\" /dev/stdin")]
    [TestCase("\"$@\" /dev/stdin < a.npz")]
    [TestCase("\"$@\" <(cat mel.npy) --f0 <(cat f0.npy)")]
    [TestCase("cat mel.pt | \"$@\" /dev/stdin --f0 <(cat f0.txt)")]
    [Platform("Linux")]
    public void Features_can_be_piped_in(string script)
    {
        float[] expected = Synthesize(mel, f0).Samples;
        WriteArray("mel.npy", mel);
        WriteArray("f0.npy", f0);
        File.WriteAllBytes(folder["mel.pt"], TorchBytes.Of(mel, [f0.Length, Bands], [Bands, 1]));
        File.WriteAllLines(folder["f0.txt"], f0.Select(hertz => FormattableString.Invariant($"{hertz}")));

        CommandLine run = Tool.Run(
        [
            "env", "-C", folder.Path, "bash", "-ec", script, "bash", .. Tool.Nsf,
            "synth", "-o", "got.wav", "--float", "--device", "cpu",
        ]);

        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Assert.That(Difference.Largest(expected, Audio.Load(folder["got.wav"]).Samples), Is.Zero);
    }

    private void WriteArray(string name, float[] values) => AtomicFile.Write(
        folder[name], stream => Npy.Write(stream, [f0.Length, values.Length / f0.Length], values));

    private (float[] Samples, string Notes) Synthesize(float[] spectral, float[] track, params string[] options)
    {
        new Features(FeatureKind.Mel, spectral, track).Save(folder["a.npz"]);
        CommandLine run =
            Succeed(["synth", folder["a.npz"], "-o", folder["out.wav"], "--float", "--device", "cpu", .. options]);
        using Signal.WavReader speech = Signal.AudioFile.Open(folder["out.wav"], CancellationToken.None);
        return (Signal.SampleSources.ToWaveform(speech).Samples, run.Messages);
    }
}
