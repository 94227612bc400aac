using System.Text.RegularExpressions;
using Nsf.Signal;

namespace Nsf.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class EditCommandTests : IDisposable
{
    private static readonly float[] Voice = Singer.Sing(0.8, time => 55 + time);

    private readonly TemporaryFolder folder = new();

    private string Input => folder["in.wav"];

    private string Output => folder["out.wav"];

    public void Dispose() => folder.Dispose();

    [Test]
    public void The_format_and_the_samples_outside_a_range_are_kept(
        [Values("u8", "s16le", "s24le", "s32le", "f32le", "f64le", "alaw", "mulaw")] string codec)
    {
        Convert("-af", "aformat=dbl,pan=stereo|c0=0.9*c0|c1=0.31*c0", "-c:a", "pcm_" + codec, Input);

        Edit("--pitch-shift", "2", "--range", "0.5:");

        using WavReader before = AudioFile.Open(Input, default), after = AudioFile.Open(Output, default);
        Assert.That(Chunk(after, "fmt "), Is.EqualTo(Chunk(before, "fmt ")));
        Assert.That(after.Length, Is.EqualTo(before.Length));
        Assert.That(after.ReadChannels(0, 6400), Is.EqualTo(before.ReadChannels(0, 6400)));
        Assert.That(Singer.Pitch(after.ToWaveform().Samples, 0.6, 0.7).Average(), Is.EqualTo(57.65).Within(0.05));
    }

    [Test]
    public void The_time_reference_is_kept([Values("out.wav", "out.flac")] string name)
    {
        Convert("-c:a", "pcm_s24le", "-write_bext", "1", "-metadata", "time_reference=172800000", Input);

        CommandLine.Succeed("edit", Input, "-o", folder[name], "--pitch-shift", "1");

        string[] probe = ["ffprobe", "-v", "error", "-show_entries", "format_tags=time_reference", folder[name]];
        Assert.That(Tool.Run(probe).Output, Does.Contain("time_reference=172800000"));
    }

    [Test]
    public void Resynth_says_that_it_drops_the_time_reference()
    {
        Convert("-write_bext", "1", "-metadata", "time_reference=172800000", Input);

        Assert.That(
            CommandLine.Succeed("resynth", Input, "-o", folder["out.wav"]).Messages,
            Does.Contain("time reference and markers are dropped"));
    }

    [Test]
    public void Flac_keeps_its_depth_and_its_samples([Values("s16", "s32")] string depth)
    {
        Convert("-sample_fmt", depth, folder["in.flac"]);

        CommandLine.Succeed("edit", folder["in.flac"], "-o", folder["out.flac"]);

        using WavReader before = AudioFile.Open(folder["in.flac"], default);
        using WavReader after = AudioFile.Open(folder["out.flac"], default);
        Assert.That(after.FlacBits, Is.EqualTo(depth == "s16" ? 16 : 24));
        Assert.That(after.ToWaveform().Samples, Is.EqualTo(before.ToWaveform().Samples));
    }

    [Test]
    public void Markers_move_with_the_sound_that_they_mark()
    {
        static byte[] Words(params int[] words) => [.. words.SelectMany(BitConverter.GetBytes)];
        static WavChunk[] Markers(int end) =>
        [
            new("cue ", Words(2, 1, 1600, 0, 0, 0, 1600, 2, end, 0, 0, 0, end)),
            new("LIST", [.. "adtlltxt"u8, .. Words(20, 1, end - 1600, 0, 0, 0)]),
            new("smpl", Words(0, 0, 0, 60, 0, 0, 0, 1, 0, 1, 0, 1600, end, 0, 0)),
            new("iXML", [.. "<BWFXML/>"u8]),
        ];
        using (WavReader plain = AudioFile.Open(Save(folder["plain.wav"]), default))
        using (FileStream file = File.Create(Input))
            TakeWriter.Write(file, plain.Header, Markers(11200), plain.Length, [plain.ReadChannels(0, plain.Length)]);

        Edit("--speed", "0.5", "--range", "0.3:0.5");

        using WavReader edited = AudioFile.Open(Output, default);
        foreach ((string name, byte[] body) in Markers(11200 + 3200))
            Assert.That(Chunk(edited, name), Is.EqualTo(body), name);
    }

    [Test]
    public void A_voice_at_full_scale_is_not_clipped()
    {
        new Waveform(Voice, Singer.Rate).Scaled(1 / Voice.Max(Math.Abs)).SaveAs(Input);

        Assert.That(Edit("--pitch-shift", "-7").Messages, Does.Contain("not to clip"));
        Assert.That(Audio.Load(Output).Samples, Has.All.InRange(-0.99f, 0.99f));
    }

    [Test]
    public void The_curve_that_pitch_writes_changes_nothing([Values("csv", "PitchTier", "npy")] string format)
    {
        CommandLine.Succeed("pitch", Save(Input), "-o", folder["curve." + format]);

        F0Track track = F0File.Read(folder["curve." + format]);
        Assert.That(Semitones.FromHz(track.Hz[80]), Is.EqualTo(55 + track.Seconds[80]).Within(0.02));
        Assert.That(Edit("--f0", folder["curve." + format]).Messages, Is.Empty);
        Assert.That(File.ReadAllBytes(Output), Is.EqualTo(File.ReadAllBytes(Input)));
    }

    [Test]
    public void F0_without_times_is_spread_over_the_usual_frames([Values(161, 80)] int frames)
    {
        File.WriteAllLines(folder["f0.txt"], Enumerable.Range(0, frames).Select(b => b < frames / 2 ? "220" : "0"));
        Save(Input);

        Edit("--f0", folder["f0.txt"]);

        float[] edited = Audio.Load(Output).Samples;
        Assert.That(Singer.Pitch(edited, 0.05, 0.35), Has.All.EqualTo(57).Within(0.1));
        Assert.That(edited[8000..], Is.EqualTo(Audio.Load(Input).Samples[8000..]));
    }

    [Test]
    public void The_report_has_both_versions_and_the_notes()
    {
        Save(Input);

        Edit("--snap", "C:major", "--report", folder["page.html"]);

        string page = File.ReadAllText(folder["page.html"]);
        Assert.That(Regex.Count(page, "<audio "), Is.EqualTo(2));
        Assert.That(Regex.Count(page, "<image "), Is.EqualTo(2));
        Assert.That(page, Does.Contain(">G3</text>").And.Contain("z\" fill=").And.Not.Contain("NaN "));
    }

    [TestCase("--range", "2:1", 2, "a start and a later end")]
    [TestCase("--range", "1,5:2", 2, "a start and a later end")]
    [TestCase("--range", "5:6", 1, "the audio ends at 0.8 s")]
    [TestCase("--snap", "H:major", 2, "a tonic and a mode")]
    [TestCase("--report", "take.wav", 2, "must end in .html")]
    [TestCase("--f0", "absent.csv", 1, "absent.csv does not exist")]
    public void A_wrong_option_is_refused_with_its_cause(string option, string value, int exitCode, string cause)
    {
        CommandLine run = CommandLine.Run("edit", Save(Input), "-o", Output, option, value);

        Assert.That((run.ExitCode, File.Exists(Output)), Is.EqualTo((exitCode, false)));
        Assert.That(run.Messages, Does.Contain(cause));
    }

    [TestCase("a.mid", "MThd", "not a readable MIDI file")]
    [TestCase("a.csv", "0.1,5\n0.5,7\n", "Give F0 from 20 to 4000 Hz")]
    [TestCase("a.txt", "200\n210\n220\n", "3 values without times")]
    [TestCase("a.PitchTier", "ooBinaryFile\tPitchTier", "Save it from Praat as a text file")]
    [TestCase("a.PitchTier", "\"ooTextFile\"\n\"PitchTier\"\n0 1 2\n0.5 200\n", "as many points as it says")]
    [TestCase("a.Pitch", "File type = \"ooTextFile\"\nObject class = \"Pitch 1\"\n", "Convert it to a PitchTier")]
    public void A_wrong_curve_is_refused_with_its_cause(string name, string text, string cause)
    {
        File.WriteAllText(folder[name], text);

        CommandLine run = CommandLine.Run("edit", Save(Input), "-o", Output, "--f0", folder[name]);

        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain(folder[name]).And.Contain(cause));
    }

    private static string Save(string path) => new Waveform(Voice, Singer.Rate).SaveAs(path);

    private static byte[] Chunk(WavReader file, string name) => file.ReadChunks().Single(c => c.Name == name).Body;

    private void Convert(params string[] arguments) =>
        Tool.Ffmpeg(["-i", new Waveform(Voice, Singer.Rate).SaveAs(folder["float.wav"], asFloat: true), .. arguments]);

    private CommandLine Edit(params string[] options) =>
        CommandLine.Succeed(["edit", Input, "-o", Output, "--threads", "1", "--device", "cpu", .. options]);
}
