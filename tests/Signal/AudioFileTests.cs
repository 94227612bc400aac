using System.IO.Pipes;
using System.Runtime.InteropServices;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class AudioFileTests
{
    private static readonly Waveform Tone = TestSignals.Sine(440, 16000, 0.25);

    [TestCase("a/b.wav", true)]
    [TestCase("LOUD.WAV", true)]
    [TestCase("голос 1.flac", true)]
    [TestCase("a/._b.wav", false)]
    [TestCase("notes.txt", false)]
    [TestCase("wav", false)]
    public void Audio_is_told_by_its_name(string path, bool expected) =>
        Assert.That(AudioFile.IsAudioName(path), Is.EqualTo(expected));

    [TestCase("a.flac", "fLaC", "is FLAC, which is read through ffmpeg")]
    [TestCase("misnamed.wav", "OggS", "is Ogg, which is read through ffmpeg")]
    [TestCase("a.mp3", "padding", "is MP3, which is read through ffmpeg")]
    [TestCase("a.wav", "only text", "is not audio in a known format")]
    [TestCase("a.wav", "", "is empty")]
    public void Without_ffmpeg_the_message_names_the_file_and_its_format(string name, string content, string message)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder[name], content);

        Assert.That(
            () => AudioFile.Read(folder[name], new Ffmpeg("nsf-no-such-program")),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains($"{name} {message}"));
    }

    [Test]
    public void A_missing_file_and_a_folder_are_named()
    {
        using var folder = new TemporaryFolder();

        Assert.That(() => AudioFile.Read(folder["a.wav"]), Throws.TypeOf<FileNotFoundException>());
        Assert.That(
            () => AudioFile.Read(folder.Path), Throws.TypeOf<IOException>().With.Message.Contains("is a folder"));
    }

    [TestCase("-голос 1.flac", "flac", 1e-4)]
    [TestCase("8-bit.aiff", "pcm_s8", 0.02)]
    [TestCase("little-endian.aiff", "pcm_s16le", 1e-4)]
    [TestCase("float.aiff", "pcm_f32be", 1e-4)]
    [TestCase("adpcm.wav", "adpcm_ima_wav", 0.1)]
    public void Other_formats_go_through_ffmpeg(string name, string codec, double error)
    {
        using var folder = new TemporaryFolder();
        Tool.Ffmpeg("-i", Tone.SaveAs(folder["source.wav"]), "-c:a", codec, folder[name]);

        Waveform read = AudioFile.Read(folder[name]).Waveform;

        Assert.That(read.SampleRate, Is.EqualTo(16000));
        Assert.That(Difference.RelativeL2(Tone.Samples, read.Samples.AsSpan(0, 4000)), Is.LessThan(error));
    }

    [Test]
    public void AIFF_needs_no_ffmpeg_and_is_refused_when_cut_short([Values(16, 24, 32)] int bits, [Values(1, 2)] int n)
    {
        using var folder = new TemporaryFolder();
        string source = (Tone with { Samples = Tone.Samples[..3999] }).SaveAs(folder["source.wav"]);
        string copies = n == 1 ? "anull" : "pan=stereo|c0=c0|c1=c0";
        Tool.Ffmpeg("-i", source, "-af", copies, "-c:a", $"pcm_s{bits}be", folder["a.aiff"]);

        DecodedAudio read = AudioFile.Read(folder["a.aiff"], new Ffmpeg("nsf-no-such-program"));

        Assert.That((read.Channels, read.Waveform.SampleRate), Is.EqualTo((n, 16000)));
        Assert.That(read.Waveform.Samples, Is.EqualTo(Audio.Load(source).Samples));
        File.WriteAllBytes(folder["a.aiff"], File.ReadAllBytes(folder["a.aiff"])[..^100]);
        Assert.That(
            () => AudioFile.Read(folder["a.aiff"]),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains("a.aiff is cut short"));
    }

    [TestCase("fLaC and then rubbish")]
    [TestCase("ffconcat version 1.0\nfile source.wav\n")]
    public void Damage_or_a_playlist_under_an_audio_name_is_refused(string content)
    {
        using var folder = new TemporaryFolder();
        Tool.Ffmpeg("-i", Tone.SaveAs(folder["source.wav"]), folder["a.flac"]);
        File.WriteAllText(folder["a.flac"], content);

        Assert.That(
            () => AudioFile.Read(folder["a.flac"]),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains("a.flac could not be decoded as FLAC"));
    }

    [Test]
    [Platform("Linux")]
    public void A_pipe_may_carry_WAV_and_any_other_format_is_refused_by_name()
    {
        using var folder = new TemporaryFolder();

        Assert.That(ReadPiped(File.ReadAllBytes(Tone.SaveAs(folder["a.wav"]))).Samples, Has.Length.EqualTo(4000));
        Assert.That(
            () => ReadPiped([.. "fLaC and the rest"u8]),
            Throws.TypeOf<IOException>().With.Message.Contains("is a pipe with FLAC"));
    }

    /// <summary>The content must fit in the pipe's buffer.</summary>
    private static Waveform ReadPiped(byte[] content)
    {
        using var writer = new AnonymousPipeServerStream(PipeDirection.Out);
        string path = $"/dev/fd/{writer.GetClientHandleAsString()}";
        using SafeHandle reader = writer.ClientSafePipeHandle;
        writer.Write(content);
        writer.Close();
        return AudioFile.Read(path).Waveform;
    }
}
