using System.Buffers.Binary;
using NAudio.Wave;

namespace Nsf.Signal;

internal enum WavEncoding { Integer, Float, ALaw, MuLaw, Compressed }

/// <summary>What a RIFF, RIFX or RF64 file says of its samples, checked against the bytes that are there.</summary>
internal sealed record WavHeader
{
    public const int LowestRate = 1000, HighestRate = 768_000, MostChannels = 1024;
    public const int IntegerTag = 1, FloatTag = 3;

    private const int ALawTag = 6, MuLawTag = 7, ExtensibleTag = 0xFFFE;
    private const int FirstChunk = 12, ChunkHeaderBytes = 8, PlainFormatBytes = 16, ExtensibleFormatBytes = 40;

    public bool BigEndian { get; private init; }
    public int FormatTag { get; private init; }
    public int Channels { get; private init; }
    public int SampleRate { get; private init; }

    /// <summary>The bytes that one sample of one channel takes.</summary>
    public int SampleBytes { get; private init; }

    /// <summary>How many of a sample's bits carry signal.</summary>
    public int ValidBits { get; private init; }

    /// <summary>Where the samples lie in the file, in bytes.</summary>
    public (long Start, long Length) Data { get; private init; }

    public WavEncoding Encoding => FormatTag switch
    {
        IntegerTag => WavEncoding.Integer,
        FloatTag => WavEncoding.Float,
        ALawTag => WavEncoding.ALaw,
        MuLawTag => WavEncoding.MuLaw,
        _ => WavEncoding.Compressed,
    };

    public static bool HasSignature(ReadOnlySpan<byte> file) =>
        file.Length >= FirstChunk && file[8..].StartsWith("WAVE"u8) &&
        (file.StartsWith("RIFF"u8) || file.StartsWith("RIFX"u8) || file.StartsWith("RF64"u8) ||
         file.StartsWith("BW64"u8));

    /// <summary>Describes plain samples that are not in a WAV file. Null if a WAV file could not hold them.</summary>
    public static WavHeader? Describe(WaveFormat format, bool bigEndian, (long Start, long Length) data)
    {
        var header = new WavHeader
        {
            BigEndian = bigEndian,
            FormatTag = format.Encoding == WaveFormatEncoding.Pcm ? IntegerTag : FloatTag,
            Channels = format.Channels,
            SampleRate = format.SampleRate,
            SampleBytes = format.BitsPerSample / 8,
            ValidBits = format.BitsPerSample,
            Data = data,
        };
        return header is { Channels: >= 1 and <= MostChannels, SampleRate: >= LowestRate and <= HighestRate }
            && header.HasPossibleWidth ? header : null;
    }

    /// <summary>The same rate and channels, with integer samples that hold at least so many bits.</summary>
    public WavHeader AsIntegers(int bits) =>
        this with { FormatTag = IntegerTag, SampleBytes = (bits + 7) / 8, ValidBits = (bits + 7) / 8 * 8 };

    /// <summary>Reads the header of a stream that can seek.</summary>
    public static WavHeader Parse(Stream file, string path)
    {
        byte[] start = ReadAt(file, 0, FirstChunk);
        if (!HasSignature(start))
            throw Damaged(path, "it has no WAV header");
        var riff = new Chunks(file, new Fields(start, BigEndian: start.AsSpan().StartsWith("RIFX"u8)), path);
        return ParseFormat(riff.ReadStartOf("fmt "), path) with { Data = FindData(riff, path) };
    }

    private static WavHeader ParseFormat(Fields format, string path)
    {
        if (format.Length < PlainFormatBytes)
            throw Damaged(path, "its format chunk is too short");
        int tag = format.UInt16(0), channels = format.UInt16(2), frameBytes = format.UInt16(12);
        int bits = format.UInt16(14);
        uint rate = format.UInt32(4);
        if (tag == ExtensibleTag)
        {
            if (format.Length < ExtensibleFormatBytes)
                throw Damaged(path, "its extensible format chunk is too short");
            bits = format.UInt16(18) is > 0 and var valid ? valid : bits;
            tag = (ushort)format.UInt32(24);
        }
        if (channels is < 1 or > MostChannels)
            throw Damaged(path, $"it claims {channels} channels, and 1 to {MostChannels} are read");
        if (rate is < LowestRate or > HighestRate)
            throw Damaged(path, $"it claims a rate of {rate} Hz, and {LowestRate} to {HighestRate} Hz are read");

        var header = new WavHeader
        {
            BigEndian = format.BigEndian,
            FormatTag = tag,
            Channels = channels,
            SampleRate = (int)rate,
            SampleBytes = frameBytes / channels,
            ValidBits = bits,
        };
        if (header.Encoding != WavEncoding.Compressed && (frameBytes % channels != 0 || !header.HasPossibleWidth))
            throw Damaged(path, $"it claims {channels} samples of {bits} bits in every {frameBytes} bytes");
        return header;
    }

    private bool HasPossibleWidth => ValidBits > 0 && ValidBits <= 8 * SampleBytes && Encoding switch
    {
        WavEncoding.Integer => SampleBytes <= sizeof(long),
        WavEncoding.Float => SampleBytes is sizeof(float) or sizeof(double),
        _ => SampleBytes == 1,
    };

    private static (long Start, long Length) FindData(Chunks riff, string path)
    {
        (long start, ulong claimed) = riff.Find("data") ?? throw Damaged(path, "it has no 'data' chunk");
        long present = riff.File.Length - start;
        bool isWide = claimed == uint.MaxValue && riff.Find("ds64") is not null;
        if (isWide)
        {
            Fields sizes = riff.ReadStartOf("ds64");
            if (sizes.Length < 16)
                throw Damaged(path, "its 'ds64' chunk is too short");
            claimed = sizes.UInt32(8) | (ulong)sizes.UInt32(12) << 32;
        }
        bool neverFilledIn = claimed == 0 && riff.Start.UInt32(4) + (long)ChunkHeaderBytes != riff.File.Length;

        // Some recorders go on past 4 GiB in plain RIFF, whose sizes then wrap round.
        bool hasWrapped = !isWide && present > uint.MaxValue;
        if (neverFilledIn || hasWrapped || IsPlaceholder(claimed, isWide))
            return (start, present);
        if (claimed > (ulong)present)
            throw Damaged(path, $"it is cut short, with {present} of its {claimed} bytes of samples");
        return (start, (long)claimed);
    }

    /// <summary>
    /// A writer to a pipe cannot go back to fill in the length, and leaves one near the largest that it can, signed or
    /// unsigned.
    /// </summary>
    private static bool IsPlaceholder(ulong size, bool isWide) =>
        isWide ? size >= long.MaxValue : size is (>= 0x7FFF_0000 and <= 0x8001_0000) or >= 0xFFFF_0000;

    /// <summary>Reads up to <paramref name="count"/> bytes, and fewer if the file ends first.</summary>
    private static byte[] ReadAt(Stream file, long position, int count)
    {
        byte[] bytes = new byte[count];
        file.Position = position;
        Array.Resize(ref bytes, file.ReadAtLeast(bytes, count, throwOnEndOfStream: false));
        return bytes;
    }

    private static InvalidDataException Damaged(string path, string cause) =>
        new($"{path} is not a readable WAV file: {cause}. Copy or export it again.");

    /// <summary>Bytes read as numbers in the file's byte order.</summary>
    private readonly record struct Fields(byte[] Bytes, bool BigEndian)
    {
        public int Length => Bytes.Length;

        public int UInt16(int at) => BigEndian
            ? BinaryPrimitives.ReadUInt16BigEndian(Bytes.AsSpan(at))
            : BinaryPrimitives.ReadUInt16LittleEndian(Bytes.AsSpan(at));

        public uint UInt32(int at) => BigEndian
            ? BinaryPrimitives.ReadUInt32BigEndian(Bytes.AsSpan(at))
            : BinaryPrimitives.ReadUInt32LittleEndian(Bytes.AsSpan(at));
    }

    /// <summary>The chunks of a file whose first 12 bytes are <paramref name="Start"/>.</summary>
    private sealed record Chunks(Stream File, Fields Start, string Path)
    {
        /// <summary>Where the body of the first chunk of that name starts, and the size that it claims.</summary>
        public (long Start, uint Size)? Find(string name)
        {
            Fields header = Start with { Bytes = new byte[ChunkHeaderBytes] };
            for (long at = FirstChunk, end = File.Length; at + ChunkHeaderBytes <= end;)
            {
                File.Position = at;
                File.ReadExactly(header.Bytes);
                uint size = header.UInt32(4);
                if (System.Text.Ascii.Equals(header.Bytes.AsSpan(0, 4), name))
                    return (at + ChunkHeaderBytes, size);
                at += ChunkHeaderBytes + (long)size + size % 2;
            }
            return null;
        }

        /// <summary>Reads the start of a chunk, up to the length of an extensible format chunk.</summary>
        public Fields ReadStartOf(string name) => Find(name) is (long start, uint size) && size <= File.Length - start
            ? Start with { Bytes = ReadAt(File, start, (int)Math.Min(size, ExtensibleFormatBytes)) }
            : throw Damaged(Path, $"its '{name}' chunk is missing or cut short");
    }
}
