using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Text;
using NAudio.Codecs;

namespace Nsf.Signal;

/// <summary>Writes WAV of any sample format and number of channels, with other chunks. Past 4 GiB it is RF64.</summary>
internal static class TakeWriter
{
    private const string Format = "fmt ";

    /// <param name="stream">It need not seek, and stays open.</param>
    /// <param name="format">The rate, channels and sample format.</param>
    /// <param name="chunks">What is to go before the samples. A format chunk among them must agree.</param>
    /// <param name="frames">How many the blocks hold in all.</param>
    /// <param name="blocks">Each is [frames, channels]. Samples beyond an integer format's range are clipped.</param>
    public static void Write(
        Stream stream, WavHeader format, IReadOnlyList<WavChunk> chunks, int frames, IEnumerable<double[]> blocks)
    {
        long dataBytes = DataBytes(format, frames);
        List<WavChunk> all =
        [
            chunks.FirstOrDefault(chunk => chunk.Name == Format) ?? Describe(format),
            .. chunks.Where(chunk => chunk.Name != Format),
        ];
        if (format.Encoding != WavEncoding.Integer)
            all.Insert(1, Chunk("fact", fields => fields.Write(frames)));
        WriteHeader(stream, all, dataBytes, frames);
        foreach (double[] block in blocks)
            stream.Write(Encode(block, format));
        if (dataBytes % 2 == 1)
            stream.WriteByte(0);
    }

    public static long DataBytes(WavHeader format, int frames) => (long)frames * format.Channels * format.SampleBytes;

    private static void WriteHeader(Stream stream, List<WavChunk> chunks, long dataBytes, int frames)
    {
        const int WideSizesBytes = 36;
        static long Stored(long bytes) => 8 + bytes + bytes % 2;
        long riffBytes = 4 + chunks.Sum(chunk => Stored(chunk.Body.Length)) + Stored(dataBytes);
        bool isWide = riffBytes >= uint.MaxValue;
        if (isWide)
        {
            chunks.Insert(0, Chunk("ds64", fields =>
            {
                fields.Write(riffBytes + WideSizesBytes);
                fields.Write(dataBytes);
                fields.Write((long)frames);
                fields.Write(0);
            }));
        }
        using var writer = new BinaryWriter(stream, Encoding.ASCII, leaveOpen: true);
        writer.Write(isWide ? "RF64"u8 : "RIFF"u8);
        writer.Write(uint.CreateSaturating(riffBytes));
        writer.Write("WAVE"u8);
        foreach ((string name, byte[] body) in chunks)
        {
            writer.Write(Encoding.ASCII.GetBytes(name));
            writer.Write(body.Length);
            writer.Write(body);
            writer.Write(new byte[body.Length % 2]);
        }
        writer.Write("data"u8);
        writer.Write(isWide ? uint.MaxValue : (uint)dataBytes);
    }

    private static WavChunk Describe(WavHeader format) => Chunk(Format, fields =>
    {
        fields.Write((ushort)format.FormatTag);
        fields.Write((ushort)format.Channels);
        fields.Write(format.SampleRate);
        fields.Write((uint)DataBytes(format, format.SampleRate));
        fields.Write((ushort)DataBytes(format, 1));
        fields.Write((ushort)(8 * format.SampleBytes));
        if (format.Encoding != WavEncoding.Integer)
            fields.Write((ushort)0);
    });

    private static WavChunk Chunk(string name, Action<BinaryWriter> write)
    {
        var body = new MemoryStream();
        using (var fields = new BinaryWriter(body))
            write(fields);
        return new WavChunk(name, body.ToArray());
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static byte[] Encode(double[] samples, WavHeader format)
    {
        (int width, WavEncoding encoding) = (format.SampleBytes, format.Encoding);
        byte[] bytes = new byte[samples.Length * width];
        Span<byte> wide = stackalloc byte[sizeof(long)];
        for (int i = 0; i < samples.Length; i++)
        {
            BinaryPrimitives.WriteInt64LittleEndian(wide, encoding switch
            {
                // One-byte samples alone are unsigned.
                WavEncoding.Integer => Round(samples[i], format.ValidBits) << (8 * width - format.ValidBits)
                    ^ (width == 1 ? 0x80 : 0),
                WavEncoding.Float when width == sizeof(float) => BitConverter.SingleToInt32Bits((float)samples[i]),
                WavEncoding.Float => BitConverter.DoubleToInt64Bits(samples[i]),
                WavEncoding.ALaw => ALawEncoder.LinearToALawSample(Round16(samples[i])),
                _ => MuLawEncoder.LinearToMuLawSample(Round16(samples[i])),
            });
            wide[..width].CopyTo(bytes.AsSpan(i * width));
        }
        return bytes;
    }

    private static long Round(double sample, int bits)
    {
        long largest = long.MaxValue >> (64 - bits);
        return Math.Clamp((long)Math.Round(Math.ScaleB(sample, bits - 1)), -largest - 1, largest);
    }

    /// <summary>NAudio's G.711 encoders negate a sample, which the lowest one would not survive.</summary>
    private static short Round16(double sample) => (short)Math.Max(Round(sample, 16), -short.MaxValue);
}
