using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>WAV files past 2 GiB. They are sparse, and so take no room on the disk.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
[Platform("Linux")]
internal sealed class LargeWavTests : IDisposable
{
    private const long GiB = 1L << 30;

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    public void An_RF64_file_is_read_to_its_last_sample()
    {
        const long Bytes = 2 * GiB + (1 << 20);
        using WavReader reader = AudioFile.Open(Write("RF64", Bytes, Bytes, sampleBytes: 8), CancellationToken.None);

        Assert.That(reader.Length, Is.EqualTo(Bytes / 8));
        Assert.That(reader.Excerpt(reader.Length - 2, 2).Samples, Is.EqualTo(new[] { 0, 0.5f }));
    }

    [TestCase("RF64", 5 * GiB, 5 * GiB + 100, 5 * GiB)]
    [TestCase("RF64", -1, 5 * GiB, 5 * GiB)]
    [TestCase("RIFF", 3 * GiB, 3 * GiB + 100, 3 * GiB)]
    [TestCase("RIFF", uint.MaxValue, 3 * GiB, 3 * GiB)]
    [TestCase("RIFF", GiB, 5 * GiB, 5 * GiB)]
    public void The_samples_end_where_a_true_size_says(string kind, long claimed, long present, long expected)
    {
        using FileStream file = File.OpenRead(Write(kind, claimed, present));
        Assert.That(WavHeader.Parse(file, "a.wav").Data.Length, Is.EqualTo(expected));
    }

    [TestCase("RF64", 5 * GiB, GiB, "cut short")]
    [TestCase("RIFF", 3 * GiB, GiB, "cut short")]
    [TestCase("RF64", 5 * GiB, 5 * GiB, "more than two billion samples")]
    public void One_that_is_cut_short_or_too_long_is_refused(string kind, long claimed, long present, string cause) =>
        Assert.That(
            () => AudioFile.Open(Write(kind, claimed, present), CancellationToken.None),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains(cause));

    /// <summary>Mono integers, all zero but the last, which is half of full scale.</summary>
    private string Write(string kind, long claimed, long present, int sampleBytes = 2)
    {
        using var file = new BinaryWriter(File.Create(folder["a.wav"]));
        file.Write([.. kind.Select(letter => (byte)letter), 0xFF, 0xFF, 0xFF, 0xFF, .. "WAVE"u8]);
        if (kind == "RF64")
            file.Write([.. "ds64"u8, 28, 0, 0, 0, .. new byte[8], .. BitConverter.GetBytes(claimed), .. new byte[12]]);
        int[] format = [16, WavHeader.IntegerTag | 1 << 16, 96000, 96000 * sampleBytes, sampleBytes * (1 + (8 << 16))];
        file.Write([.. "fmt "u8, .. format.SelectMany(BitConverter.GetBytes), .. "data"u8]);
        file.Write(kind == "RF64" ? uint.MaxValue : (uint)claimed);
        file.BaseStream.Position += present - 1;
        file.Write((byte)0x40);
        return folder["a.wav"];
    }
}
