using System.Buffers.Binary;
using NAudio.Wave;

namespace Nsf.Signal;

/// <summary>Finds the samples of an uncompressed AIFF file, with NAudio's parser.</summary>
internal static class AiffHeader
{
    /// <summary>A chunk starts with its name and size. The sound chunk then has an offset and a block size.</summary>
    private const int ChunkHeaderBytes = 8, SoundHeaderBytes = 16;

    /// <summary>Null for another format, and for kinds of AIFF that are left to ffmpeg.</summary>
    public static WavHeader? Read(Stream file, string path)
    {
        Span<byte> start = stackalloc byte[ChunkHeaderBytes];
        file.Position = 0;
        if (file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) < start.Length
            || !start.StartsWith("FORM"u8))
        {
            return null;
        }

        // Some writers count a final byte of padding that they leave out. One to a pipe can only guess a huge size.
        long claimed = ChunkHeaderBytes + (long)BinaryPrimitives.ReadUInt32BigEndian(start[4..]);
        if (claimed > file.Length + 1 && claimed < 0x7F00_0000)
        {
            throw new InvalidDataException(
                $"{path} is cut short, with {file.Length} of its {claimed} bytes. Copy or export it again.");
        }

        // NAudio's sizes are 32-bit and signed.
        return file.Length <= int.MaxValue ? Parse(file) : null;
    }

    private static WavHeader? Parse(Stream file)
    {
        try
        {
            file.Position = 0;
            AiffFileReader.ReadAiffHeader(file, out WaveFormat format, out long start, out int length, chunks: []);

            // NAudio's length is too long where the sound chunk has an offset, and so does not start just before.
            Span<byte> name = stackalloc byte[4];
            file.Position = start - SoundHeaderBytes;
            file.ReadExactly(name);

            // 8-bit samples are signed here, and unsigned in WAV.
            return name.SequenceEqual("SSND"u8) && length > 0 && format.BitsPerSample is 16 or 24 or 32
                ? WavHeader.Describe(format, bigEndian: true, (start, length))
                : null;
        }
        catch (Exception e) when (e is FormatException or ArgumentException or InvalidDataException or IOException
            or IndexOutOfRangeException or OverflowException)
        {
            return null;
        }
    }
}
