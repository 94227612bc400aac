using System.Buffers.Binary;
using System.Text;

namespace Nsf.Signal;

/// <summary>A part of a little-endian WAV file, such as its broadcast extension or its markers.</summary>
internal sealed record WavChunk(string Name, byte[] Body);

/// <summary>Reads what a WAV file holds beside its samples, and moves the places in it that count samples.</summary>
internal static class WavChunks
{
    private const int HeaderBytes = 8, LargestBytes = 64 << 20;

    /// <summary>The offset of the time reference in the broadcast extension (EBU Tech 3285).</summary>
    private const int TimeReferenceAt = 338;

    /// <summary>Sizes, padding, and the peaks and checksums of the samples, which an edit would make wrong.</summary>
    private static readonly string[] NotKept =
        ["data", "fact", "ds64", "JUNK", "junk", "PAD ", "FLLR", "PEAK", "levl", "MD5 "];

    /// <summary>The chunks that still hold after an edit, in order. None for a big-endian file.</summary>
    public static List<WavChunk> Read(Stream file, WavHeader header)
    {
        List<WavChunk> chunks = [];
        byte[] start = new byte[HeaderBytes];
        for (long at = 12, room = LargestBytes; !header.BigEndian && at + HeaderBytes <= file.Length;)
        {
            file.Position = at;
            file.ReadExactly(start);
            at += HeaderBytes;
            long size = at == header.Data.Start ? header.Data.Length : UInt32(start, 4);
            if (size > file.Length - at || start.AsSpan(0, 4).ContainsAnyExceptInRange((byte)' ', (byte)'~'))
                break;
            string name = Encoding.ASCII.GetString(start, 0, 4);
            if (!NotKept.Contains(name) && size <= room)
            {
                chunks.Add(new WavChunk(name, new byte[size]));
                file.ReadExactly(chunks[^1].Body);
                room -= size + HeaderBytes;
            }
            at += size + size % 2;
        }
        return chunks;
    }

    /// <summary>Whether any may hold a time reference, markers or loops.</summary>
    public static bool HaveTimes(List<WavChunk> chunks) =>
        chunks.Exists(chunk => chunk.Name is "cue " or "smpl" or "iXML" or "bext");

    /// <summary>The sample of the day at which the recording starts, if it says.</summary>
    public static ulong? TimeReference(IEnumerable<WavChunk> chunks) =>
        chunks.FirstOrDefault(chunk => chunk is { Name: "bext", Body.Length: >= TimeReferenceAt + 8 }) is { } bext
            ? BinaryPrimitives.ReadUInt64LittleEndian(bext.Body.AsSpan(TimeReferenceAt))
            : null;

    /// <summary>Moves cue points, the ends of their regions, and a sampler's loops, in place.</summary>
    public static void MoveMarkers(IEnumerable<WavChunk> chunks, Func<long, long> move)
    {
        void Move(byte[] body, int at) => Put(body, at, move(UInt32(body, at)));

        // A cue point has an identifier at 0, and its sample both at 4 and at 20.
        Dictionary<long, long> cues = [];
        foreach ((_, byte[] body) in chunks.Where(chunk => chunk.Name == "cue "))
        {
            for (int at = 4; at + 24 <= body.Length; at += 24)
            {
                cues[UInt32(body, at)] = UInt32(body, at + 20);
                Move(body, at + 4);
                Move(body, at + 20);
            }
        }

        // The number of loops is at 28. A loop has its first sample at 8, and its last at 12.
        foreach ((_, byte[] body) in chunks.Where(chunk => chunk is { Name: "smpl", Body.Length: >= 36 }))
        {
            for (int at = 36; at + 24 <= Math.Min(body.Length, 36 + 24 * UInt32(body, 28)); at += 24)
            {
                Move(body, at + 8);
                Move(body, at + 12);
            }
        }

        // A list of associated data has an 'ltxt' for each region: the identifier of its cue point, and its length.
        foreach ((_, byte[] body) in chunks.Where(c => c.Name == "LIST" && c.Body.AsSpan().StartsWith("adtl"u8)))
        {
            for (long next = 4; next + 16 <= body.Length;)
            {
                int at = (int)next;
                if (body.AsSpan(at).StartsWith("ltxt"u8) && cues.TryGetValue(UInt32(body, at + 8), out long start))
                    Put(body, at + 12, move(start + UInt32(body, at + 12)) - move(start));
                next += HeaderBytes + (UInt32(body, at + 4) + 1) / 2 * 2;
            }
        }
    }

    private static long UInt32(byte[] bytes, int at) => BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(at));

    private static void Put(byte[] bytes, int at, long value) =>
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(at), uint.CreateSaturating(value));
}
