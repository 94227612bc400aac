using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text.Json;

namespace Nsf.Formats;

/// <summary>
/// A safetensors file of float32 tensors: the header's length in 8 bytes, the JSON header, then each tensor's values.
/// </summary>
internal sealed record Safetensors(
    IReadOnlyDictionary<string, NamedTensor> Tensors, IReadOnlyDictionary<string, string> Metadata)
{
    private const string MetadataKey = "__metadata__";
    private const int LargestHeaderBytes = 16 << 20;
    private const long LargestTensorBytes = 1 << 30;

    public static Safetensors Read(string path)
    {
        using FileStream stream = InputFile.Open(path);
        return Read(stream, path);
    }

    /// <summary>Reads from a stream that knows its length; <paramref name="name"/> is for messages.</summary>
    public static Safetensors Read(Stream stream, string name)
    {
        try
        {
            using JsonDocument header = JsonDocument.Parse(ReadHeader(stream));
            var metadata = new Dictionary<string, string>();
            var entries = new List<Entry>();
            foreach (JsonProperty property in header.RootElement.EnumerateObject())
            {
                if (property.Name == MetadataKey)
                    metadata = property.Value.EnumerateObject().ToDictionary(p => p.Name, p => p.Value.ToString());
                else
                    entries.Add(Entry.Parse(property));
            }
            return new Safetensors(ReadTensors(stream, entries), metadata);
        }
        catch (Exception e) when (e is InvalidDataException or JsonException or InvalidOperationException
            or FormatException or KeyNotFoundException or ArgumentException)
        {
            string cause = e is InvalidDataException ? e.Message : "its header is malformed";
            throw new InvalidDataException(
                $"{name} is damaged or is not a safetensors file: {cause}. Copy it again from its source.", e);
        }
    }

    /// <summary>
    /// Writes the file and flushes it to the disk, since a model or a checkpoint stands for hours of work.
    /// </summary>
    public void Write(string path) => AtomicFile.Write(path, Write, durable: true);

    public void Write(Stream stream)
    {
        List<KeyValuePair<string, NamedTensor>> tensors = [.. Tensors.OrderBy(t => t.Key, StringComparer.Ordinal)];
        using MemoryStream header = Header(tensors);
        Span<byte> length = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(length, header.Length);
        stream.Write(length);
        header.WriteTo(stream);
        foreach ((_, NamedTensor tensor) in tensors)
            stream.Write(MemoryMarshal.AsBytes(tensor.Values.AsSpan()));
    }

    private static byte[] ReadHeader(Stream stream)
    {
        Span<byte> prefix = stackalloc byte[sizeof(long)];
        if (stream.Length < prefix.Length)
            throw new InvalidDataException("it is too short to have a header");
        stream.ReadExactly(prefix);
        long length = BinaryPrimitives.ReadInt64LittleEndian(prefix);
        if (length < 0 || length > Math.Min(LargestHeaderBytes, stream.Length - prefix.Length))
            throw new InvalidDataException("its header is cut short or has an impossible length");
        byte[] header = new byte[length];
        stream.ReadExactly(header);
        return header;
    }

    /// <summary>
    /// Reads the tensors. They must cover the data without gaps or overlaps, so they cannot claim more than the file
    /// has.
    /// </summary>
    private static Dictionary<string, NamedTensor> ReadTensors(Stream stream, List<Entry> entries)
    {
        var tensors = new Dictionary<string, NamedTensor>();
        long start = stream.Position;
        foreach (Entry entry in entries.OrderBy(e => e.Begin).ThenBy(e => e.End))
        {
            long bytes = entry.End - entry.Begin;
            if (entry.Begin != stream.Position - start || bytes != NamedTensor.CountOf(entry.Shape) * sizeof(float))
                throw new InvalidDataException($"the tensor {entry.Name} has the wrong size or place");
            if (bytes > stream.Length - stream.Position)
                throw new InvalidDataException($"it ends within the tensor {entry.Name}");
            if (bytes > LargestTensorBytes)
                throw new InvalidDataException($"the tensor {entry.Name} is over {LargestTensorBytes >> 30} GB");
            float[] values = new float[bytes / sizeof(float)];
            stream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
            tensors.Add(entry.Name, new NamedTensor(entry.Shape, values));
        }
        return stream.Position == stream.Length ? tensors : throw new InvalidDataException("bytes follow its end");
    }

    private MemoryStream Header(List<KeyValuePair<string, NamedTensor>> tensors)
    {
        var header = new MemoryStream();
        using (var json = new Utf8JsonWriter(header))
        {
            json.WriteStartObject();
            json.WriteStartObject(MetadataKey);
            foreach ((string key, string value) in Metadata.OrderBy(m => m.Key, StringComparer.Ordinal))
                json.WriteString(key, value);
            json.WriteEndObject();
            long offset = 0;
            foreach ((string name, NamedTensor tensor) in tensors)
            {
                if (NamedTensor.CountOf(tensor.Shape) != tensor.Values.Length)
                    throw new ArgumentException($"The tensor {name} does not fill its shape.", nameof(tensors));
                var entry =
                    new Entry(name, tensor.Shape, offset, offset + ((long)tensor.Values.Length * sizeof(float)));
                entry.Write(json);
                offset = entry.End;
            }
            json.WriteEndObject();
        }
        // Readers that map the file expect aligned data.
        while (header.Length % sizeof(long) != 0)
            header.WriteByte((byte)' ');
        return header;
    }

    private sealed record Entry(string Name, int[] Shape, long Begin, long End)
    {
        public static Entry Parse(JsonProperty property)
        {
            JsonElement entry = property.Value;
            if (entry.GetProperty("dtype").GetString() != "F32")
                throw new InvalidDataException($"the tensor {property.Name} is not float32");
            int[] shape = [.. entry.GetProperty("shape").EnumerateArray().Select(size => size.GetInt32())];
            long[] offsets = [.. entry.GetProperty("data_offsets").EnumerateArray().Select(at => at.GetInt64())];
            return offsets is [>= 0 and long begin, >= 0 and long end] && Array.TrueForAll(shape, size => size >= 0)
                ? new Entry(property.Name, shape, begin, end)
                : throw new InvalidDataException($"the tensor {property.Name} has an impossible size");
        }

        public void Write(Utf8JsonWriter json)
        {
            json.WriteStartObject(Name);
            json.WriteString("dtype", "F32");
            json.WriteStartArray("shape");
            foreach (int size in Shape)
                json.WriteNumberValue(size);
            json.WriteEndArray();
            json.WriteStartArray("data_offsets");
            json.WriteNumberValue(Begin);
            json.WriteNumberValue(End);
            json.WriteEndArray();
            json.WriteEndObject();
        }
    }
}
