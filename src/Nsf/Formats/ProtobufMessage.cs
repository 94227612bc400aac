using System.Buffers.Binary;
using System.Text;

namespace Nsf.Formats;

/// <summary>Writes a Protocol Buffers message, field by field.</summary>
internal sealed class ProtobufMessage
{
    private const int Varint = 0, EightBytes = 1, Delimited = 2, FourBytes = 5;

    private readonly List<byte> bytes = [];

    public ProtobufMessage Add(int field, long value) => Key(field, Varint).AddVarint((ulong)value);

    public ProtobufMessage Add(int field, double value)
    {
        Span<byte> encoded = stackalloc byte[sizeof(double)];
        BinaryPrimitives.WriteDoubleLittleEndian(encoded, value);
        return Key(field, EightBytes).AddRaw(encoded);
    }

    public ProtobufMessage Add(int field, float value)
    {
        Span<byte> encoded = stackalloc byte[sizeof(float)];
        BinaryPrimitives.WriteSingleLittleEndian(encoded, value);
        return Key(field, FourBytes).AddRaw(encoded);
    }

    public ProtobufMessage Add(int field, byte[] value) =>
        Key(field, Delimited).AddVarint((ulong)value.Length).AddRaw(value);

    public ProtobufMessage Add(int field, string value) => Add(field, Encoding.UTF8.GetBytes(value));

    public ProtobufMessage Add(int field, ProtobufMessage value) => Add(field, value.ToArray());

    public byte[] ToArray() => [.. bytes];

    private ProtobufMessage Key(int field, int wireType) => AddVarint((ulong)(field << 3 | wireType));

    private ProtobufMessage AddVarint(ulong value)
    {
        for (; value > 0x7F; value >>= 7)
            bytes.Add((byte)(value | 0x80));
        bytes.Add((byte)value);
        return this;
    }

    private ProtobufMessage AddRaw(ReadOnlySpan<byte> raw)
    {
        bytes.AddRange(raw);
        return this;
    }
}
