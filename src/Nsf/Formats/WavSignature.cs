using System.IO.Hashing;
using System.Text;

namespace Nsf.Formats;

/// <summary>
/// Marks a WAV file as made by nsf, in the standard tag for the software's name, after the samples. Editors keep such
/// tags, so this one holds a hash of the file: once that is edited, it no longer counts as nsf's.
/// </summary>
internal static class WavSignature
{
    /// <summary>"nsf", a space, 16 hexadecimal digits and two zeros, since a chunk's length is even.</summary>
    private const int TextBytes = 22;

    private const int ChunkHeaderBytes = 8, TagBytes = ChunkHeaderBytes + 4 + ChunkHeaderBytes + TextBytes;

    /// <summary>Signs the whole WAV file that a stream holds. The stream must read and seek.</summary>
    public static void Append(Stream wav)
    {
        wav.Position = "RIFF".Length;
        wav.Write(BitConverter.GetBytes((int)wav.Length + TagBytes - ChunkHeaderBytes));
        wav.Write(TagFor(wav, wav.Length));
    }

    /// <summary>Whether a file is signed, and unchanged since.</summary>
    public static bool IsOn(string path)
    {
        using FileStream wav = File.OpenRead(path);
        if (wav.Length < TagBytes)
            return false;
        Span<byte> tag = stackalloc byte[TagBytes];
        wav.Position = wav.Length - TagBytes;
        wav.ReadExactly(tag);
        return tag.StartsWith("LIST"u8) && tag.SequenceEqual(TagFor(wav, wav.Length - TagBytes));
    }

    /// <summary>The tag for so many bytes from a stream's start. It leaves the stream after them.</summary>
    private static byte[] TagFor(Stream wav, long length)
    {
        var hash = new XxHash64();
        byte[] block = new byte[1 << 16];
        for (wav.Position = 0; wav.Position < length;)
        {
            Span<byte> part = block.AsSpan(0, (int)Math.Min(block.Length, length - wav.Position));
            wav.ReadExactly(part);
            hash.Append(part);
        }
        return
        [
            .. "LIST"u8, .. BitConverter.GetBytes(TagBytes - ChunkHeaderBytes), .. "INFOISFT"u8,
            .. BitConverter.GetBytes(TextBytes),
            .. Encoding.ASCII.GetBytes($"nsf {hash.GetCurrentHashAsUInt64():x16}\0\0"),
        ];
    }
}
