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
    public void Synth_does_not_overwrite_a_recording_beside_another_programs_features(
        [Values("take", "take-feats", "take.mel", "take.wav", "take_mel", "anna-mel-take")] string name)
    {
        using var vocoder = Vocoder.Load(model);
        vocoder.Extract(new Audio(Voice)).Save(folder[$"data/{name}.npz"]);

        AssertRefused("synth", folder[$"data/{name}.npz"], "-o", take);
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

    [TestCase("synth", "x.npz")]
    [TestCase("synth", "x-feats.npz")]
    [TestCase("resynth", "x.aiff")]
    public void An_earlier_output_beside_the_input_is_replaced_until_it_is_edited(string command, string input)
    {
        if (command == "synth")
            Succeed("extract", take, "-o", folder[input], "--model", model);
        else
            File.Copy(take, folder[input]);
        string[] arguments = [command, folder[input], "--model", model, "-o"];
        Succeed([.. arguments, folder["x.wav"], "--seed", "1"]);
        Succeed([.. arguments, folder["x.wav"]]);
        Succeed([.. arguments, folder["other.wav"]]);
        Assert.That(Audio.Load(folder["x.wav"]).Samples, Is.EqualTo(Audio.Load(folder["other.wav"]).Samples));

        byte[] edited = File.ReadAllBytes(folder["x.wav"]);
        Assert.That(BitConverter.ToInt32(edited, 4), Is.EqualTo(edited.Length - 8), "the RIFF size");
        edited[5000] ^= 1;
        File.WriteAllBytes(folder["x.wav"], edited);

        Assert.That(Run([.. arguments, folder["x.wav"]]).Messages, Does.Contain("x.wav looks like the recording"));
        Assert.That(File.ReadAllBytes(folder["x.wav"]), Is.EqualTo(edited));
    }

    [Test]
    public void A_protected_recording_fails_only_its_own_job()
    {
        Succeed("extract", take, "-o", folder["data"], "--model", model);
        File.Copy(folder["data/take.npz"], folder["data/zed.npz"]);

        AssertRefused("synth", folder["data"], "-o", folder["data"]);
        Assert.That(folder["data/zed.wav"], Does.Exist);
    }

    /// <summary>The input is damaged, so an error about the output shows that the input was never read.</summary>
    [TestCase("resynth", "bad.wav", "data/take.wav/a.wav", "is a file, not a folder")]
    [TestCase("extract", "bad.wav", "data/take.wav/deep/a.npz", "is a file, not a folder")]
    [TestCase("synth", "bad.npz", "LONG.wav", "too long")]
    [TestCase("import", "bad.pt", "new/LONG.safetensors", "too long")]
    public void An_output_that_cannot_be_written_fails_before_the_work(
        string command, string input, string output, string cause)
    {
        File.WriteAllText(folder[input], "damaged");

        CommandLine run = Run(command, folder[input], "-o", folder[output.Replace("LONG", new string('a', 300))]);

        Assert.That((run.ExitCode, Directory.Exists(folder["new"])), Is.EqualTo((1, false)));
        Assert.That(run.Messages, Does.Contain(cause));
    }

    [Test]
    public void An_output_that_is_too_large_fails_before_the_work()
    {
        // As float at a tenth of the speed, this takes just over 2 GiB.
        ISampleSource silence = Voice.View(54_000_000, (_, samples) => samples.Clear());
        using (FileStream file = File.Create(folder["long.wav"]))
            WavWriter.Write(file, silence, asFloat: false);

        CommandLine run = Run("resynth", folder["long.wav"], "-o", folder["a.wav"], "--speed", "0.1", "--float");

        Assert.That((run.ExitCode, run.Messages), Is.EqualTo((1, $"error: {folder["long.wav"]}: The output would be "
            + $"over 2 GiB as WAV. Split the input into parts.{Environment.NewLine}")));
    }

    /// <summary>The runtime maps its code through a file, which the limit would stop too.</summary>
    [TestCase("resynth", "a.wav")]
    [TestCase("extract", "a.npz")]
    [Platform("Linux")]
    public void A_limit_on_the_size_of_files_gives_a_plain_error_and_leaves_nothing(string command, string output)
    {
        CommandLine run = Tool.Run(
        [
            "env", "DOTNET_EnableWriteXorExecute=0", "sh", "-c", "ulimit -f 8; exec \"$@\"", "sh", .. Tool.Nsf,
            command, take, "--model", model, "-o", folder[$"data/{output}"],
        ]);

        Assert.That(run.ExitCode, Is.EqualTo(1), run.Messages);
        Assert.That(run.Messages, Does.Contain("larger than is allowed").And.Not.Contain("Parameter"));
        Assert.That(Directory.GetFiles(folder["data"]), Is.EqualTo(new[] { take }));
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
