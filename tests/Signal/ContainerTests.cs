using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>Videos and other containers give the sound that a player would, at the times that it would.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class ContainerTests : IDisposable
{
    private const int Rate = 48000;

    private static readonly string[] Picture = ["-f", "lavfi", "-i", "color=d=2:s=32x32"];

    private readonly TemporaryFolder folder = new();
    private readonly string tone;

    public ContainerTests() => tone = TestSignals.Sine(440, Rate, seconds: 1).SaveAs(folder["tone.wav"]);

    public void Dispose() => folder.Dispose();

    [TestCase("webm", "default", 2)]
    [TestCase("mkv", "default", 2)]
    [TestCase("mp4", "default", 2)]
    [TestCase("mkv", "0", 1)]
    public void The_default_track_is_taken_and_the_others_are_mentioned(string extension, string second, int taken)
    {
        string quiet = TestSignals.Sine(440, Rate, seconds: 1, amplitude: 0.05).SaveAs(folder["quiet.wav"]);
        Tool.Ffmpeg(
            "-i", quiet, "-i", tone, "-map", "0", "-map", "1", "-disposition:a:0", "0", "-disposition:a:1", second,
            folder[$"two.{extension}"]);

        using WavReader reader = AudioFile.Open(folder[$"two.{extension}"], CancellationToken.None);

        Assert.That(
            SampleStatistics.Of(reader).Rms * Math.Sqrt(2), Is.EqualTo(taken == 2 ? 0.5 : 0.05).Within(10).Percent);
        Assert.That(reader.Notes.Single(), Does.Contain($"2 audio tracks, and number {taken} is taken"));
    }

    /// <summary>Codecs that do not record their own delay start a little off.</summary>
    [TestCase("mkv", "flac", 0.5, 0.001)]
    [TestCase("mov", "pcm_s16le", 0.5, 0.001)]
    [TestCase("mp4", "aac", 0.5, 0.005)]
    [TestCase("mp4", "aac", 0, 0.001)]
    [TestCase("mkv", "libopus", 0, 0.001)]
    [TestCase("ts", "mp2", 0.5, 0.015)]
    public void A_videos_sound_starts_when_it_does_in_the_video(
        string extension, string codec, double start, double tolerance)
    {
        string video = folder[$"late.{extension}"], offset = FormattableString.Invariant($"{start}");
        Tool.Ffmpeg([.. Picture, "-itsoffset", offset, "-i", tone, "-c:v", "mpeg4", "-c:a", codec, video]);

        float[] samples = Audio.Load(video).Samples;

        Assert.That((double)Array.FindIndex(samples, x => x > 0.2) / Rate, Is.EqualTo(start).Within(tolerance));
    }

    [Test]
    public void A_gap_in_a_track_is_silence()
    {
        Tool.Ffmpeg("-i", tone, "-af", "aselect='not(between(t,0.3,0.6))'", "-c:a", "pcm_s16le", folder["gap.mka"]);

        float[] samples = Audio.Load(folder["gap.mka"]).Samples;

        Assert.That(samples, Has.Length.EqualTo(Rate).Within(Rate / 1000));
        Assert.That(Level.Rms(samples.AsSpan(Rate * 4 / 10, Rate / 10)), Is.Zero);
    }

    [Test]
    public void A_folder_gives_its_videos_and_names_what_has_no_sound_or_is_passed_over()
    {
        string[] extensions = ["avi", "flv", "mkv", "mov", "mp4", "mpg", "wmv"];
        Directory.CreateDirectory(folder["in"]);
        Tool.Ffmpeg([.. Picture, "-i", tone, .. extensions.SelectMany(e => new[] { "-ar", "44100", Video(e) })]);
        Tool.Ffmpeg([.. Picture, folder["in/mute.mp4"]]);
        Array.ForEach(["in/take.raw", "in/notes.txt"], name => File.WriteAllText(folder[name], "other"));
        string Video(string extension) => folder[$"in/{extension}.{extension}"];

        CommandLine run = CommandLine.Run("extract", folder["in"], "-o", folder["out"]);

        IEnumerable<string> made = Directory.GetFiles(folder["out"]).Select(Path.GetFileNameWithoutExtension);
        Assert.That(made, Is.EquivalentTo(extensions), run.Messages);
        Assert.That(run.Messages, Does.Contain("mute.mp4 has no audio track.").And.Not.Contain("ffmpeg"));
        Assert.That(run.Messages, Does.Contain("take.raw").And.Not.Contain("notes.txt"));
    }
}
