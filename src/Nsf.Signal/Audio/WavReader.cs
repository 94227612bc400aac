using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nsf.Signal;

/// <summary>Reads uncompressed samples, as WAV and AIFF files hold them, as mono and a block at a time.</summary>
internal sealed class WavReader : ISampleSource, IDisposable
{
    // Some programs store floats on an integer scale. Anything larger is damage, and would overflow when squared.
    private const double LargestSample = 1L << 31;

    private const double LongFullScale = -(double)long.MinValue, ShortFullScale = -short.MinValue;

    private const int BlockValues = 4096;

    private readonly Stream file;
    private readonly WavHeader header;
    private readonly string path;
    private readonly int blockFrames, padding;
    private readonly byte[] bytes;
    private readonly double[] values;
    private readonly Downmix downmix;

    /// <summary>Reads the file through once, to check it and to choose its downmix. It then owns the stream.</summary>
    public WavReader(Stream file, WavHeader header, string path, CancellationToken cancellation = default)
    {
        (this.file, this.header, this.path) = (file, header, path);
        long frames = header.Data.Length / (header.SampleBytes * Channels);
        Length = frames <= AudioFile.MostFrames ? (int)frames : throw AudioFile.TooLong(path);
        blockFrames = Math.Clamp(Length, 1, BlockValues / Channels);
        bytes = new byte[blockFrames * Channels * header.SampleBytes];
        values = new double[blockFrames * Channels];
        padding = IsRightAligned24() ? 8 : 0;

        var statistics = new ChannelStatistics(header);
        for (int start = 0; start < Length; start += blockFrames)
        {
            cancellation.ThrowIfCancellationRequested();
            statistics.Add(Decode(start, Math.Min(blockFrames, Length - start)));
        }
        downmix = statistics.ChooseDownmix();
    }

    public int SampleRate => header.SampleRate;

    public int Length { get; }

    public bool IsInMemory => false;

    public int Channels => header.Channels;

    public WavHeader Header => header;

    /// <summary>What the stored samples are multiplied by, to bring full scale to 1.</summary>
    public double Gain => downmix.Gain;

    /// <summary>Whether the samples were decoded from another format, so that the header is not the file's.</summary>
    public bool IsDecoded { private get; init; }

    /// <summary>The depth of the FLAC file that the samples were decoded from, if they were.</summary>
    public int? FlacBits { get; init; }

    /// <summary>What there is to say of the file that the samples were decoded from.</summary>
    public string? FileNote { private get; init; }

    /// <summary>Warnings about the samples, as sentences for the caller to put the file's name before.</summary>
    public IReadOnlyList<string> Notes => FileNote is null ? downmix.Notes : [FileNote, .. downmix.Notes];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int start, Span<float> samples)
    {
        (int first, int count, double gain, _) = downmix;
        for (int done = 0, channels = Channels; done < samples.Length;)
        {
            int frames = Math.Min(blockFrames, samples.Length - done);
            Span<double> block = Decode(start + done, frames);
            for (int frame = 0; channels > 1 && frame < frames; frame++)
            {
                double sum = 0;
                foreach (double value in block.Slice(frame * channels + first, count))
                    sum += value;
                block[frame] = sum / count;
            }
            Vectors.Narrow(block, samples.Slice(done, frames), gain);
            done += frames;
        }
    }

    /// <summary>All channels, as [frames, channels]. Beyond the file's ends they are mirrored.</summary>
    public double[] ReadChannels(long start, int frames)
    {
        double[] samples = new double[frames * Channels];
        if (start >= 0 && start + frames <= Length)
        {
            for (int done = 0; done < frames; done += blockFrames)
                Decode((int)start + done, Math.Min(blockFrames, frames - done)).CopyTo(samples.AsSpan(done * Channels));
            return Gain == 1 ? samples : Array.ConvertAll(samples, sample => sample * Gain);
        }
        int[] places = [.. Enumerable.Range(0, frames).Select(n => SampleWindow.Mirror(start + n, Length))];
        int first = places.Min();
        double[] present = ReadChannels(first, places.Max() + 1 - first);
        for (int n = 0; n < frames; n++)
            Array.Copy(present, (places[n] - first) * Channels, samples, n * Channels, Channels);
        return samples;
    }

    /// <inheritdoc cref="WavChunks.Read"/>
    public List<WavChunk> ReadChunks() => IsDecoded ? [] : WavChunks.Read(file, header);

    public void Dispose() => file.Dispose();

    /// <summary>Decodes a block of samples to [frames, channels]. The result is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<double> Decode(int start, int frames)
    {
        ReadOnlySpan<byte> data = ReadBytes(start, frames);
        (int width, WavEncoding encoding, bool bigEndian) = (header.SampleBytes, header.Encoding, header.BigEndian);
        Span<double> block = values.AsSpan(0, frames * Channels);

        // Most files are of this kind, and a recording is read several times.
        if ((encoding, width) == (WavEncoding.Integer, sizeof(short)) && bigEndian != BitConverter.IsLittleEndian)
        {
            ReadOnlySpan<short> stored = MemoryMarshal.Cast<byte, short>(data);
            for (int i = 0; i < block.Length; i++)
                block[i] = stored[i] * (1 / ShortFullScale);
            return block;
        }
        for (int i = 0; i < block.Length; i++)
        {
            block[i] = Value(LeftAligned(data.Slice(i * width, width), bigEndian) << padding, encoding, width);
            if (!(Math.Abs(block[i]) <= LargestSample))
                throw NotANumber(path, start + i / Channels);
        }
        return block;
    }

    private Span<byte> ReadBytes(int start, int frames)
    {
        int frameBytes = header.SampleBytes * Channels;
        Span<byte> data = bytes.AsSpan(0, frames * frameBytes);
        file.Position = header.Data.Start + (long)start * frameBytes;
        return file.ReadAtLeast(data, data.Length, throwOnEndOfStream: false) == data.Length
            ? data
            : throw new IOException($"{path} became shorter while it was read. Wait until it is whole.");
    }

    /// <summary>A sample's bytes at the top of 64 bits, where every integer depth has the same full scale.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long LeftAligned(ReadOnlySpan<byte> sample, bool bigEndian)
    {
        long bits = 0;
        for (int i = 0; i < sample.Length; i++)
            bits = bits >>> 8 | (long)sample[bigEndian ? sample.Length - 1 - i : i] << 56;
        return bits;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Value(long bits, WavEncoding encoding, int width) => encoding switch
    {
        // One-byte samples alone are unsigned.
        WavEncoding.Integer => (width == 1 ? bits ^ long.MinValue : bits) / LongFullScale,
        WavEncoding.Float when width == sizeof(float) => BitConverter.Int32BitsToSingle((int)(bits >> 32)),
        WavEncoding.Float => BitConverter.Int64BitsToDouble(bits),
        WavEncoding.ALaw => ExpandALaw((byte)(bits >> 56)) / ShortFullScale,
        _ => ExpandMuLaw((byte)(bits >> 56)) / ShortFullScale,
    };

    // ITU-T G.711: a sign bit, three bits of segment and four of step, with all (mu) or alternate (A) bits inverted.
    private static int ExpandMuLaw(byte code)
    {
        int bits = ~code, segment = bits >> 4 & 7, step = bits & 15;
        int magnitude = 4 * (((2 * step + 33) << segment) - 33);
        return (bits & 0x80) == 0 ? magnitude : -magnitude;
    }

    private static int ExpandALaw(byte code)
    {
        int bits = code ^ 0x55, segment = bits >> 4 & 7, step = bits & 15;
        int magnitude = 8 * (segment == 0 ? 2 * step + 1 : (2 * step + 33) << (segment - 1));
        return (bits & 0x80) == 0 ? -magnitude : magnitude;
    }

    /// <summary>
    /// The standard puts 24 bits at the top of four bytes, but ALSA's recorder puts them at the bottom under the same
    /// header. Only the samples tell: its low bytes are in use, and its high bytes hold no more than a sign.
    /// </summary>
    private bool IsRightAligned24()
    {
        if (header is not { Encoding: WavEncoding.Integer, SampleBytes: 4, ValidBits: 24, BigEndian: false })
            return false;
        bool lowByteUsed = false;
        for (int start = 0; start < Length; start += blockFrames)
        {
            ReadOnlySpan<byte> data = ReadBytes(start, Math.Min(blockFrames, Length - start));
            for (int at = 0; at < data.Length; at += 4)
            {
                if (data[at + 3] is not (0 or 0xFF))
                    return false;
                lowByteUsed |= data[at] != 0;
            }
        }
        return lowByteUsed;
    }

    private static InvalidDataException NotANumber(string path, int sample) =>
        new($"{path} is damaged: sample {sample} is NaN, infinite or far beyond full scale. Export it again.");
}
