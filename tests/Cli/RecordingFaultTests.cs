using System.Runtime.InteropServices;
using Nsf.Signal;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

/// <summary>Recordings with everyday faults give the voice at its right level, and a note says what was done.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class RecordingFaultTests : IDisposable
{
    private const int Rate = 16000;

    /// <summary>At about -35 dBFS, so that a small offset is stronger than the voice.</summary>
    private static readonly Waveform Voice = TestSignals.Voice(120, 160).Scaled(0.125f);

    private readonly TemporaryFolder folder = new();
    private readonly string model;

    public RecordingFaultTests() => model = TinyModel.Write(folder);

    public void Dispose() => folder.Dispose();

    [Test]
    public void Channels_that_cancel_give_the_louder_one()
    {
        float[] frames = [.. Voice.Samples.SelectMany(sample => new[] { -0.9f * sample, sample })];
        string path = WriteWav(WavHeader.FloatTag, channels: 2, frames);

        Assert.That(Audio.Load(path).Samples, Is.EqualTo(Voice.Samples));
        AssertSameAsClean(path, "channel 2 is used alone");
    }

    [Test]
    public void Unrelated_channels_are_still_averaged()
    {
        float[] other = TestSignals.Voice(310, 250).Scaled(0.125f).Samples;
        float[] frames = [.. Voice.Samples.Zip(other).SelectMany(pair => new[] { pair.First, pair.Second })];

        float[] read = Audio.Load(WriteWav(WavHeader.FloatTag, channels: 2, frames)).Samples;

        Assert.That(Difference.Largest([.. Voice.Samples.Zip(other, (a, b) => (a + b) / 2)], read), Is.LessThan(1e-7));
    }

    [TestCase(0)]
    [TestCase(20)]
    public void An_offset_or_rumble_does_not_count_towards_the_level(double hz)
    {
        // The rumble swells and fades, as wind does. At 0 Hz it is a constant.
        double Unwanted(int t) => hz == 0 ? 1 : double.SinPi(2 * hz * t / Rate) * 2 * double.SinPi((double)t / Rate);
        float[] samples = [.. Voice.Samples.Select((sample, t) => sample + (float)(0.03 * Unwanted(t)))];

        AssertSameAsClean(WriteWav(WavHeader.FloatTag, channels: 1, samples), "rumble below 50 Hz, is removed");
    }

    [TestCase(48000, 12000, "features.highest_hz=8000")]
    [TestCase(16000, 7000, "features.highest_hz=5000")]
    public void A_whine_above_the_models_features_does_not_raise_the_voice(int rate, int hz, string band)
    {
        TinyModel.Write(folder, band);
        Waveform voice = Resampler.Resample(Voice, rate);
        float[] whining = [.. voice.Samples.Select((x, t) => x + 0.1f * (float)double.SinPi(2.0 * hz * t / rate))];

        float[] clean = Resynthesize(voice.SaveAs(folder["clean.wav"], asFloat: true)).Speech;
        float[] speech = Resynthesize(new Waveform(whining, rate).SaveAs(folder["whine.wav"], asFloat: true)).Speech;

        Assert.That(TestSignals.LevelDb(whining) - TestSignals.LevelDb(voice.Samples), Is.GreaterThan(10));
        Assert.That(TestSignals.LevelDb(speech), Is.EqualTo(TestSignals.LevelDb(clean)).Within(0.2));
    }

    [Test]
    public void Floats_on_the_scale_of_integers_are_brought_to_full_scale([Values(15, 23, 31)] int bits) =>
        AssertSameAsClean(
            WriteWav(WavHeader.FloatTag, channels: 1, Voice.Scaled(MathF.ScaleB(1, bits)).Samples), "integer scale");

    [Test]
    public void Sixteen_bit_samples_in_a_wider_format_are_read_as_16_bit()
    {
        int[] samples = Array.ConvertAll(Voice.Samples, sample => (int)MathF.Round(sample * 32768));

        AssertSameAsClean(WriteWav(WavHeader.IntegerTag, channels: 1, samples), "16-bit samples as 32-bit");
        AssertSameAsClean(
            WriteWav(WavHeader.IntegerTag, channels: 1, Array.ConvertAll(samples, sample => (long)sample)),
            "16-bit samples as 64-bit");
    }

    [Test]
    public void Floats_that_were_cut_to_integers_draw_a_note()
    {
        short[] samples = Array.ConvertAll(Voice.Samples, sample => (short)Math.Sign(sample));

        Assert.That(Resynthesize(WriteWav(WavHeader.IntegerTag, 1, samples)).Notes, Does.Contain("wrong scale"));
    }

    [Test]
    public void An_input_that_does_not_clip_gives_an_output_that_does_not([Values("0", "-4")] string shift)
    {
        // A square wave has the most power that its peak allows, so any other phases need more room.
        float[] square = Array.ConvertAll(TestSignals.Sine(125, Rate, 0.5).Samples, x => 0.89f * Math.Sign(x));
        string path = new Waveform(square, Rate).SaveAs(folder["loud.wav"]);

        (float[] speech, string notes) = Resynthesize(path, "--pitch-shift", shift);

        Assert.That(speech.Max(Math.Abs), Is.InRange(0.99, 32767.0 / 32768));
        Assert.That(notes, Does.Contain("so that it does not clip").And.Not.Contain("were clipped"));
    }

    [Test]
    public void Synth_lowers_speech_that_would_clip_unless_it_writes_floats()
    {
        Succeed("extract", Voice.Scaled(100).SaveAs(folder["a.wav"], true), "-o", folder["f"], "--model", "world");
        string[] synth = ["synth", folder["f/a.npz"], "--model", "world", "-o"];
        Succeed([.. synth, folder["float.wav"], "--float"]);
        string notes = Succeed([.. synth, folder["pcm.wav"]]).Messages;

        Waveform loud = Audio.Load(folder["float.wav"]).Waveform;
        float peak = loud.Samples.Max(Math.Abs);
        Assert.That(peak, Is.GreaterThan(2));
        Assert.That(
            Difference.Largest(loud.Scaled(1 / peak).Samples, Audio.Load(folder["pcm.wav"]).Samples),
            Is.LessThan(1e-4));
        Assert.That(notes, Does.Contain("so that it does not clip"));
    }

    [Test]
    public void Training_and_scoring_take_the_voice_from_channels_that_cancel()
    {
        using var run = new TinyRun(files: 0);
        float[] frames = [.. Voice.Samples.SelectMany(sample => new[] { sample, -sample })];
        File.Copy(WriteWav(WavHeader.FloatTag, channels: 2, frames), run["data/a.wav"]);

        Assert.That(run.Train(1).Steps, Is.EqualTo(1));
        Assert.That(run.Log, Has.One.Contains("a.wav: its channels cancel"));
        Assert.That(
            Succeed("eval", run["data/a.wav"], Voice.SaveAs(folder["b.wav"], asFloat: true), "--json").Output,
            Does.Contain("\"mstft\": 0,"));
    }

    private void AssertSameAsClean(string path, string note)
    {
        (float[] clean, string none) = Resynthesize(Voice.SaveAs(folder["clean.wav"], asFloat: true));
        (float[] speech, string notes) = Resynthesize(path);

        Assert.That(none, Is.Empty);
        Assert.That(notes, Does.Contain(path).And.Contain(note));
        Assert.That(TestSignals.LevelDb(speech), Is.EqualTo(TestSignals.LevelDb(Voice.Samples)).Within(0.1));
        Assert.That(StftDistance.Measure(clean, speech), Is.LessThan(0.5));
    }

    private (float[] Speech, string Notes) Resynthesize(string path, params string[] options)
    {
        CommandLine run = Succeed(
            ["resynth", path, "-o", folder["out.wav"], "--model", model, "--device", "cpu", .. options]);
        return (Audio.Load(folder["out.wav"]).Samples, run.Messages);
    }

    /// <summary>Stores the values as they are, with the width of their type.</summary>
    private string WriteWav<T>(int formatTag, int channels, T[] values)
        where T : unmanaged
    {
        ReadOnlySpan<byte> data = MemoryMarshal.AsBytes(values.AsSpan());
        int width = data.Length / values.Length;
        int[] format = [16, formatTag | channels << 16, Rate, Rate * channels * width, channels * width | width << 19];
        File.WriteAllBytes(folder["in.wav"],
        [
            .. "RIFF"u8, .. BitConverter.GetBytes(36 + data.Length), .. "WAVEfmt "u8,
            .. format.SelectMany(BitConverter.GetBytes), .. "data"u8, .. BitConverter.GetBytes(data.Length), .. data,
        ]);
        return folder["in.wav"];
    }
}
