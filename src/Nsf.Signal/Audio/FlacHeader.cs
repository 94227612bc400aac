using System.Buffers.Binary;

namespace Nsf.Signal;

/// <summary>What the STREAMINFO block of a FLAC file says of its length (RFC 9639, section 8.2).</summary>
/// <param name="Channels">From 1 to 8.</param>
/// <param name="Frames">The samples in each channel, or 0 if the encoder did not know.</param>
internal sealed record FlacHeader(int Channels, long Frames)
{
    /// <summary>The depth of a sample.</summary>
    public int Bits { get; private init; }

    /// <summary>
    /// The offset of STREAMINFO's packed fields: 20 bits of rate, 3 of channels, 5 of depth and 36 of length.
    /// </summary>
    private const int FieldsAt = 18;

    /// <summary>Reads the header, or returns null if the file is not FLAC.</summary>
    public static FlacHeader? Read(Stream file)
    {
        Span<byte> start = stackalloc byte[FieldsAt + sizeof(ulong)];
        file.Position = 0;
        bool isWhole = file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length;

        // The signature is followed by the block's type, 0, whose top bit marks the last block, and its size, 34.
        if (!isWhole || !start.StartsWith("fLaC"u8) || start[4..8] is not [0 or 0x80, 0, 0, 34])
            return null;
        ulong fields = BinaryPrimitives.ReadUInt64BigEndian(start[FieldsAt..]);
        return new FlacHeader((int)(fields >> 41 & 7) + 1, (long)(fields & (1UL << 36) - 1))
        {
            Bits = (int)(fields >> 36 & 31) + 1,
        };
    }
}
