using System.Buffers.Binary;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class WavTests
{
    private const int RiffSizeAt = 4, RateAt = 24, DataSizeAt = 40;

    private static readonly Ffmpeg NoFfmpeg = new("nsf-no-such-program");

    [TestCase("ffmpeg-bext-list", 0)]
    [TestCase("ffmpeg-f32le", 0)]
    [TestCase("ffmpeg-f64le", 0)]
    [TestCase("ffmpeg-rf64", 0)]
    [TestCase("ffmpeg-s24le", 0)]
    [TestCase("ffmpeg-s32le", 0)]
    [TestCase("ffmpeg-streamed", 0)]
    [TestCase("sox-streamed", 0)]
    [TestCase("ffmpeg-u8", 1 / 128.0)]
    [TestCase("ffmpeg-alaw", 1 / 64.0)]
    [TestCase("ffmpeg-mulaw", 1 / 64.0)]
    public void Each_encoding_reads_as_its_source_within_one_step(string name, double step)
    {
        Waveform source = Read("generated/source-s16").Waveform, read = Read($"generated/{name}").Waveform;

        Assert.That(read.SampleRate, Is.EqualTo(16000));
        Assert.That(Difference.Largest(source.Samples, read.Samples), Is.LessThanOrEqualTo(step));
    }

    [TestCase("ffmpeg-48000-s24le", 1, 1)]
    [TestCase("ffmpeg-44100-stereo", 2, 0.70711f)] // ffmpeg spreads mono over two channels at -3 dB.
    public void Other_rates_and_channel_counts_convert_back_to_the_source(string name, int channels, float gain)
    {
        Waveform source = Read("generated/source-s16").Waveform.Scaled(gain);
        DecodedAudio audio = Read($"generated/{name}");

        Assert.That(audio.Channels, Is.EqualTo(channels));
        Assert.That(
            Difference.RelativeL2(source.Samples, Resampler.Resample(audio.Waveform, 16000).Samples),
            Is.LessThan(0.01));
    }

    [Test]
    public void Every_shared_file_reads_without_ffmpeg()
    {
        string[] files = SharedFiles();

        Assert.That(files, Has.Length.GreaterThan(40));
        Assert.That(files.Select(file => AudioFile.Read(file, NoFfmpeg).Waveform.Samples), Has.None.Empty);
    }

    [TestCase("44100Hz-2ch-32bit-float-be", "44100Hz-2ch-32bit-float-le")]
    [TestCase("44100Hz-be-1ch-4bytes", "44100Hz-le-1ch-4bytes")]
    [TestCase("44100Hz-le-1ch-4bytes-rf64", "44100Hz-le-1ch-4bytes")]
    [TestCase("8000Hz-be-3ch-5S-24bit", "8000Hz-le-3ch-5S-24bit")]
    [TestCase("8000Hz-le-3ch-5S-24bit-rf64", "8000Hz-le-3ch-5S-24bit")]
    [TestCase("8000Hz-le-3ch-5S-36bit", "8000Hz-le-3ch-5S-24bit")]
    [TestCase("8000Hz-le-3ch-5S-45bit", "8000Hz-le-3ch-5S-24bit")]
    [TestCase("8000Hz-le-3ch-5S-53bit", "8000Hz-le-3ch-5S-24bit")]
    [TestCase("8000Hz-le-3ch-5S-64bit", "8000Hz-le-3ch-5S-24bit")]
    public void Byte_order_container_and_depth_do_not_change_the_samples(string name, string plain) =>
        Assert.That(
            Difference.Largest(
                Read($"scipy/test-{plain}").Waveform.Samples, Read($"scipy/test-{name}").Waveform.Samples),
            Is.LessThan(1e-6));

    [TestCase("hound/pcmwaveformat-8bit-44100Hz-mono", 8, new[] { 19.0, -53, 89, -127 })]
    [TestCase("hound/waveformatex-16bit-44100Hz-stereo", 16, new[] { -0.5, -1, -1, -1 })]
    [TestCase("hound/pcmwaveformat-24bit-4byte-48kHz-stereo", 24, new[] { 11478, 13967.5 })]
    [TestCase("hound/waveformatextensible-24bit-4byte-48kHz-stereo", 24, new[] { 11478, 13967.5 })]
    [TestCase("scipy/test-8000Hz-le-1ch-1byte-ulaw", 16, new[] { 0.0, 20860, 29052, 20860, 0, -20860 })]
    public void Samples_are_the_mean_of_the_stored_channels(string name, int bits, double[] first) =>
        Assert.That(
            Read(name).Waveform.Samples.Take(first.Length).Select(x => Math.ScaleB(x, bits - 1)), Is.EqualTo(first));

    [TestCase(false, 1 / 65536.0)]
    [TestCase(true, 0)]
    public void What_is_written_reads_back(bool asFloat, double rounding)
    {
        var written = new Waveform(TestSignals.Noise(10_001, 0.9), 22050);

        Waveform read = Read(Encode(written, asFloat)).Waveform;

        Assert.That(read.SampleRate, Is.EqualTo(22050));
        Assert.That(Difference.Largest(written.Samples, read.Samples), Is.LessThanOrEqualTo(rounding));
    }

    [Test]
    public void Samples_beyond_full_scale_are_clipped_and_counted([Values(1, 17)] int repeats)
    {
        const float Top = 32767 / 32768f, Step = 1 / 32768f;
        float[] Repeated(params float[] samples) => [.. Enumerable.Repeat(samples, repeats).SelectMany(run => run)];
        var stream = new MemoryStream();

        int clipped = WavWriter.Write(
            stream, new Waveform(Repeated(1.5f, -2, 1, -1, 1e30f, 1.6f * Step, -2.5f * Step), 8000), asFloat: false);

        Assert.That(clipped, Is.EqualTo(3 * repeats));
        Assert.That(
            Read(stream.ToArray()).Waveform.Samples, Is.EqualTo(Repeated(Top, -1, Top, -1, Top, 2 * Step, -2 * Step)));
    }

    [Test]
    public void NaN_is_not_written() =>
        Assert.That(() => Encode(new Waveform([0, float.NaN], 8000), false), Throws.TypeOf<InvalidDataException>());

    [TestCase(float.NaN)]
    [TestCase(float.NegativeInfinity)]
    [TestCase(1e30f)]
    public void A_sample_that_is_no_level_is_refused_by_its_place(float sample)
    {
        byte[] file = Encode(new Waveform(new float[8], 8000), asFloat: true);
        BinaryPrimitives.WriteSingleLittleEndian(file.AsSpan(^4), sample);

        Assert.That(() => Read(file), Throws.TypeOf<InvalidDataException>().With.Message.Contains("sample 7"));
    }

    [TestCase(0u, 0u)]
    [TestCase(36u, 0u)]
    [TestCase(uint.MaxValue, uint.MaxValue)]
    public void Sizes_that_a_recorder_never_filled_in_mean_the_rest_of_the_file(uint riffSize, uint dataSize)
    {
        byte[] file = Encode(new Waveform(TestSignals.Noise(100, 0.5), 8000), asFloat: false);
        BinaryPrimitives.WriteUInt32LittleEndian(file.AsSpan(RiffSizeAt), riffSize);
        BinaryPrimitives.WriteUInt32LittleEndian(file.AsSpan(DataSizeAt), dataSize);

        Assert.That(Read(file).Waveform.Samples, Has.Length.EqualTo(100));
    }

    [Test]
    public void A_file_without_samples_reads_as_none() =>
        Assert.That(Read(Encode(new Waveform([], 8000), asFloat: false)).Waveform.Samples, Is.Empty);

    [Test]
    public void A_rate_beyond_the_limits_is_refused_with_the_limits()
    {
        byte[] file = Encode(new Waveform(new float[8], 8000), asFloat: false);
        BinaryPrimitives.WriteInt32LittleEndian(file.AsSpan(RateAt), 1);

        Assert.That(() => Read(file), Throws.TypeOf<InvalidDataException>().With.Message.Contains("1000 to 768000 Hz"));
    }

    [Test]
    public void A_file_cut_at_any_byte_is_refused([Values] bool asFloat)
    {
        byte[] file = Encode(new Waveform(TestSignals.Noise(20, 0.5), 8000), asFloat);

        for (int length = 0; length < file.Length; length++)
        {
            Assert.That(
                () => Read(file[..length]), Throws.TypeOf<InvalidDataException>().With.Message.Contains("x.wav"));
        }
    }

    [Test]
    public void Altered_headers_give_audio_or_a_clean_error_and_take_memory_only_for_what_is_there()
    {
        var random = new Random(8);
        int refused = 0;
        foreach (byte[] whole in SharedFiles().Select(File.ReadAllBytes).Where(file => file.Length < 4000))
        {
            for (int trial = 0; trial < 200; trial++)
            {
                byte[] file = Mutate(whole, random);
                long before = GC.GetAllocatedBytesForCurrentThread();
                float[] samples = TryDecode(file);
                Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(4 * file.Length + 65536));
                Assert.That(samples is null || samples.All(float.IsFinite));
                refused += samples is null ? 1 : 0;
            }
        }
        Assert.That(refused, Is.GreaterThan(1000));
    }

    private static byte[] Mutate(byte[] whole, Random random)
    {
        byte[] file = [.. whole];
        for (int changes = random.Next(1, 4); changes > 0; changes--)
        {
            byte[] values = [0, 0x7F, 0x80, 0xFF, (byte)random.Next(256)];
            file.AsSpan(random.Next(Math.Min(file.Length - 4, 100)), random.Next(1, 5)).Fill(values[random.Next(5)]);
        }
        return file;
    }

    private static float[] TryDecode(byte[] file)
    {
        try
        {
            var header = WavHeader.Parse(new MemoryStream(file), "x.wav");
            return header.Encoding == WavEncoding.Compressed ? null : Read(file).Waveform.Samples;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    private static string[] SharedFiles() =>
        [.. Directory.GetFiles(Repository.Shared("wav-formats"), "*.wav", SearchOption.AllDirectories).Order()];

    private static DecodedAudio Read(string name) =>
        AudioFile.Read(Repository.Shared($"wav-formats/{name}.wav"), NoFfmpeg);

    private static DecodedAudio Read(byte[] file)
    {
        var stream = new MemoryStream(file);
        using var reader = new WavReader(stream, WavHeader.Parse(stream, "x.wav"), "x.wav");
        return new DecodedAudio(reader.ToWaveform(), reader.Channels);
    }

    private static byte[] Encode(Waveform waveform, bool asFloat)
    {
        var stream = new MemoryStream();
        WavWriter.Write(stream, waveform, asFloat);
        return stream.ToArray();
    }
}
