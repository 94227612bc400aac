using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>Which ffmpeg is run, and the damage that it passes over with an exit code of 0.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class FfmpegTests : IDisposable
{
    /// <summary>Where a FLAC file has the top four bits of its length, which the other 32 follow.</summary>
    private const int LengthAt = 21;

    private readonly TemporaryFolder folder = new();
    private readonly string flac;

    public FfmpegTests()
    {
        flac = folder["a.flac"];
        Tool.Ffmpeg("-i", TestSignals.Voice(120, 160).WithNoise(0.01).SaveAs(folder["source.wav"]), flac);
    }

    public void Dispose() => folder.Dispose();

    [Test]
    public void A_FLAC_file_that_is_cut_short_is_refused([Values] bool betweenFrames)
    {
        byte[] whole = File.ReadAllBytes(flac);

        // Each frame starts with the same four bytes: the sync code, the block size, the rate and the depth.
        ReadOnlySpan<byte> frameStart = whole.AsSpan(whole.AsSpan().IndexOf<byte>([0xFF, 0xF8]), 4);
        int boundary = whole.AsSpan().LastIndexOf(frameStart);
        File.WriteAllBytes(flac, whole[..(betweenFrames ? boundary : boundary + 100)]);

        AssertRefused(betweenFrames ? "it is cut short" : "could not be decoded as FLAC");
    }

    [Test]
    public void A_FLAC_file_with_a_changed_byte_is_refused()
    {
        byte[] bytes = File.ReadAllBytes(flac);
        bytes[^3000] ^= 0x10;
        File.WriteAllBytes(flac, bytes);

        AssertRefused("(ffmpeg: ");
    }

    [Test]
    public void A_file_past_the_limit_is_refused_before_it_is_decoded()
    {
        byte[] bytes = File.ReadAllBytes(flac);
        bytes[LengthAt] |= 1;
        File.WriteAllBytes(flac, bytes);

        Assert.That(
            () => AudioFile.Read(flac, new Ffmpeg("nsf-no-such-program")),
            Throws.TypeOf<InvalidDataException>().With.Message.StartWith($"{flac} holds more than two billion"));
    }

    [Test]
    [Platform("Linux")]
    public void A_program_named_ffmpeg_in_the_current_folder_is_not_run()
    {
        File.WriteAllText(folder["ffmpeg"], "#!/bin/sh\ntouch was-run\n");
        Tool.Run(["chmod", "+x", folder["ffmpeg"]]);
        string searchPath = $"PATH=.::{Environment.GetEnvironmentVariable("PATH")}";

        CommandLine run = Tool.Run(["env", "-C", folder.Path, searchPath, .. Tool.Nsf, "eval", "source.wav", "a.flac"]);

        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Assert.That(folder["was-run"], Does.Not.Exist);
    }

    private void AssertRefused(string cause) => Assert.That(
        () => Audio.Load(flac),
        Throws.TypeOf<InvalidDataException>().With.Message.StartWith(flac).And.Message.Contain(cause));
}
