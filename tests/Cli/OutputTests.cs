using Nsf.Formats;
using Nsf.Signal;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

/// <summary>Where commands write: never over a recording, and into a pipe or a device without replacing it.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class OutputTests : IDisposable
{
    private static readonly Waveform Voice = TestSignals.Voice(120, 160, seconds: 0.4);

    private readonly TemporaryFolder folder = new();
    private readonly string model, take;
    private readonly byte[] recorded;

    public OutputTests()
    {
        model = TinyModel.Write(folder);
        take = Voice.SaveAs(folder["data/take.wav"]);
        recorded = File.ReadAllBytes(take);
    }

    public void Dispose() => folder.Dispose();

    [TestCase("data", "data")]
    [TestCase("data", "link")]
    [TestCase("features", "data")]
    [TestCase("features/renamed.npz", "data/take.wav")]
    public void Synth_does_not_overwrite_the_recording_that_features_came_from(string features, string output)
    {
        Directory.CreateSymbolicLink(folder["link"], folder["data"]);
        Succeed("extract", take, "-o", folder[features], "--model", model);

        AssertRefused("synth", folder[features], "-o", folder[output]);
    }

    [Test]
    public void Synth_does_not_overwrite_a_recording_beside_another_programs_features()
    {
        using var vocoder = Vocoder.Load(model);
        vocoder.Extract(new Audio(Voice)).Save(folder["data/take.npz"]);

        AssertRefused("synth", folder["data/take.npz"], "-o", take);
    }

    [Test]
    public void Resynth_does_not_overwrite_the_recording_beside_its_converted_copy()
    {
        Tool.Ffmpeg("-i", take, folder["data/take.flac"]);

        AssertRefused("resynth", folder["data/take.flac"], "-o", folder["data"]);
    }

    [Test]
    public void Synth_replaces_its_own_earlier_output()
    {
        Succeed("extract", take, "-o", folder["features"], "--model", model);
        byte[] Synthesize(string seed)
        {
            Succeed("synth", folder["features"], "-o", folder["out"], "--model", model, "--seed", seed);
            return File.ReadAllBytes(folder["out/take.wav"]);
        }

        Assert.That(Synthesize("1"), Is.Not.EqualTo(Synthesize("2")));
    }

    [TestCase("\"$@\" -o - | cat > got")]
    [TestCase("\"$@\" -o - > got")]
    [TestCase("ln -s /dev/stdout link.wav; \"$@\" -o link.wav | head -c $(wc -c < file.wav) > got; test -L link.wav")]
    [TestCase("mkfifo pipe.wav; cat pipe.wav > got & \"$@\" -o pipe.wav; wait; test -p pipe.wav")]
    [Platform("Linux")]
    public void A_pipe_gets_the_bytes_that_a_file_would(string script)
    {
        string[] resynth = ["resynth", take, "--model", model, "--device", "cpu"];
        Succeed([.. resynth, "-o", folder["file.wav"]]);

        CommandLine run = Tool.Run(["env", "-C", folder.Path, "sh", "-ec", script, "sh", .. Tool.Nsf, .. resynth]);

        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Assert.That(File.ReadAllBytes(folder["got"]), Is.EqualTo(File.ReadAllBytes(folder["file.wav"])));
        Assert.That(folder["-"], Does.Not.Exist);
    }

    [Test]
    [Platform("Linux")]
    public void Features_can_be_piped_too()
    {
        string[] extract = ["extract", take, "--model", model, "-o", "-"];
        Tool.Run(["env", "-C", folder.Path, "sh", "-c", "\"$@\" | cat > got.npz", "sh", .. Tool.Nsf, .. extract]);

        Assert.That(FeatureArchive.Read(folder["got.npz"])["mel"].Shape, Is.EqualTo(new[] { 81, 80 }));
    }

    /// <summary>Through a link, so that a fault would replace the link and not the system's device.</summary>
    [Test]
    [Platform("Linux")]
    public void The_library_writes_to_a_device_and_does_not_replace_it()
    {
        File.CreateSymbolicLink(folder["null.wav"], "/dev/null");
        new Audio(Voice).Save(folder["null.wav"]);

        Assert.That(new FileInfo(folder["null.wav"]).LinkTarget, Is.EqualTo("/dev/null"));
    }

    [Test]
    public void An_empty_file_is_no_device_and_is_written_whole_or_not_at_all()
    {
        File.WriteAllBytes(folder["empty.wav"], []);
        static void Fail(Stream stream)
        {
            stream.Write("half"u8);
            throw new IOException("No space left on device");
        }

        Assert.That(() => AtomicFile.Write(folder["empty.wav"], Fail), Throws.TypeOf<IOException>());
        Assert.That(File.ReadAllBytes(folder["empty.wav"]), Is.Empty);
    }

    private void AssertRefused(params string[] command)
    {
        CommandLine run = Run([.. command, "--model", model]);
        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain("take.wav looks like the recording"));
        Assert.That(File.ReadAllBytes(take), Is.EqualTo(recorded));
    }
}
