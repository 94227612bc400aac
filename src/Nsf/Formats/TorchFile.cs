using System.Buffers.Binary;
using System.Collections;
using System.Globalization;
using System.IO.Compression;
using System.IO.Hashing;
using System.Numerics;

namespace Nsf.Formats;

/// <summary>A PyTorch storage: a flat array of which tensors are views.</summary>
internal sealed class Storage(string type, long count)
{
    /// <summary>The element type as PyTorch names it, such as FloatStorage.</summary>
    public string Type => type;

    public long Count => count;

    /// <summary>
    /// Read when first asked for, since a trainer's checkpoint is mostly tensors that are not needed.
    /// </summary>
    public Lazy<ReadOnlyMemory<byte>> Bytes { get; set; } = new();
}

/// <summary>
/// Reads the two layouts of <c>torch.save</c>: pickles followed by storages, or a zip archive of them.
/// </summary>
internal sealed class TorchFile
{
    private const string PickleName = "/data.pkl";

    private static readonly BigInteger LegacyMagic =
        BigInteger.Parse("1950A86A20F9469CFC6C", NumberStyles.HexNumber, CultureInfo.InvariantCulture);

    private static readonly Dictionary<string, int> ElementBytes = new()
    {
        ["FloatStorage"] = 4,
        ["DoubleStorage"] = 8,
        ["HalfStorage"] = 2,
        ["BFloat16Storage"] = 2,
        ["LongStorage"] = 8,
        ["IntStorage"] = 4,
        ["ShortStorage"] = 2,
        ["CharStorage"] = 1,
        ["ByteStorage"] = 1,
        ["BoolStorage"] = 1,
    };

    private readonly Dictionary<string, Storage> storages = [];
    private PickleGlobal? firstUnknown;

    /// <summary>The object that was saved. <see cref="TorchTensor.From"/> reads the tensors in it.</summary>
    /// <param name="file">Seekable. It must stay open while the tensors are read.</param>
    public static object? Parse(Stream file)
    {
        var reader = new TorchFile();
        bool isZip = file.ReadByte() == 'P';
        file.Position = 0;
        try
        {
            object? content = isZip ? reader.ReadZip(file) : reader.ReadLegacy(file);

            // Beside the dictionary of its tensors, a trainer may save objects of any class. They stay opaque.
            if (reader.firstUnknown is null || (content is Dictionary<object, object?> entries
                && (entries.ContainsKey("state_dict") || entries.GetValueOrDefault("model") is IDictionary)))
            {
                return content;
            }
        }
        catch (InvalidDataException) when (reader.firstUnknown is not null)
        {
        }
        throw new InvalidDataException(
            $"its pickle names {reader.firstUnknown.Module}.{reader.firstUnknown.Name}, which no dictionary of tensors "
            + "needs. Nothing in it was run. Give a file that holds a state_dict.");
    }

    /// <summary>Reads a file that holds one floating-point tensor, alone or as a dictionary's only one.</summary>
    public static NamedTensor ReadTensor(string path)
    {
        using FileStream stream = InputFile.Open(path);
        if (stream.Length > (long)Npy.LargestCount * sizeof(float))
            throw new InvalidDataException($"{path} holds over {Npy.LargestCount} values. Split it into parts.");
        try
        {
            object? content = Parse(stream);
            object?[] items = content is Dictionary<object, object?> entries ? [.. entries.Values] : [content];
            TorchTensor[] tensors = [.. items.Select(TorchTensor.From).OfType<TorchTensor>()];
            if (tensors is not [{ IsFloatingPoint: true } tensor])
                throw new InvalidDataException("it does not hold exactly one tensor of floats. Save that one alone.");
            return tensor.IsWithinStorage && NamedTensor.CountOf(tensor.Shape) <= stream.Length
                ? tensor.ToFloats()
                : throw InputFile.Damaged("its tensor is empty, or reaches outside its storage");
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"Cannot read {path}: {e.Message}", e);
        }
    }

    /// <summary>
    /// Whether a pickle may name this global. Only tensors, and the NumPy arrays in the authors' training logs, are
    /// allowed.
    /// </summary>
    private static bool IsKnown(PickleGlobal global) => global switch
    {
        ("collections", "OrderedDict") or ("torch._utils", "_rebuild_tensor_v2" or "_rebuild_parameter") => true,
        ("numpy", "ndarray" or "dtype") or ("_codecs", "encode") => true,
        ("numpy.core.multiarray" or "numpy._core.multiarray", "_reconstruct" or "scalar") => true,
        ("torch", string type) => ElementBytes.ContainsKey(type),
        _ => false,
    };

    private static InvalidDataException BigEndian() =>
        new("it is not little-endian. Load and save it with PyTorch on a little-endian machine.");

    private void Note(PickleGlobal global) => firstUnknown ??= IsKnown(global) ? null : global;

    private object? ReadLegacy(Stream stream)
    {
        byte[] file = stream.Length <= Array.MaxLength
            ? new byte[stream.Length]
            : throw new InvalidDataException("it holds over 2 GiB in PyTorch's old layout. Save its state_dict alone.");
        stream.ReadExactly(file);
        var reader = new PickleReader(file, Note, FindStorage);
        if (!LegacyMagic.Equals(reader.Read()))
            throw new InvalidDataException("it is a pickle, but not from torch.save. Give a PyTorch checkpoint.");
        reader.Read(); // The layout's version, which has never changed.
        if ((reader.Read() as Dictionary<object, object?>)?.GetValueOrDefault("little_endian") is not true)
            throw BigEndian();
        object? content = reader.Read();
        if (reader.Read() is not List<object?> keys || !keys.ToHashSet().SetEquals(storages.Keys))
            throw InputFile.Damaged("its list of storages is not that of its tensors");
        foreach (Storage storage in keys.Select(key => storages[(string)key!]))
        {
            if (BinaryPrimitives.ReadInt64LittleEndian(reader.Take(sizeof(long)).Span) != storage.Count)
                throw InputFile.Damaged("a storage is not as long as its tensors say");
            storage.Bytes = new(reader.Take(storage.Count * ElementBytes[storage.Type]));
        }
        return content;
    }

    private object? ReadZip(Stream file)
    {
        Dictionary<string, ZipArchiveEntry> entries =
            Unzip(() => new ZipArchive(file, ZipArchiveMode.Read, leaveOpen: true)
            .Entries.DistinctBy(entry => entry.FullName).ToDictionary(entry => entry.FullName));

        // PyTorch compresses nothing, so the entries together are no longer than the file.
        if (entries.Values.Any(entry => entry.Length < 0)
            || entries.Values.Sum(entry => (double)entry.Length) > file.Length)
        {
            throw DamagedZip();
        }
        string pickle = entries.Keys.FirstOrDefault(name => name.EndsWith(PickleName, StringComparison.Ordinal))
            ?? throw new InvalidDataException("it is a zip archive with no data.pkl. Give a PyTorch checkpoint.");
        string folder = pickle[..^PickleName.Length];
        if (entries.GetValueOrDefault($"{folder}/byteorder") is { } order
            && !Read(order).AsSpan().StartsWith("little"u8))
        {
            throw BigEndian();
        }
        object? content = new PickleReader(Read(entries[pickle]), Note, FindStorage).Read();
        foreach ((string key, Storage storage) in storages)
        {
            ZipArchiveEntry? entry = entries.GetValueOrDefault($"{folder}/data/{key}");
            if (entry?.Length != storage.Count * ElementBytes[storage.Type])
                throw InputFile.Damaged("a storage is missing, or not as long as its tensors say");
            storage.Bytes = new(() => Read(entry));
        }
        return content;
    }

    private static byte[] Read(ZipArchiveEntry entry)
    {
        byte[] bytes = Unzip(() =>
        {
            byte[] content = new byte[entry.Length];
            using Stream stream = entry.Open();
            stream.ReadExactly(content);
            return content;
        });

        // PyTorch can be told to compute no checksums, and then writes zeros.
        return entry.Crc32 == 0 || Crc32.HashToUInt32(bytes) == entry.Crc32
            ? bytes
            : throw InputFile.Damaged($"its entry {entry.FullName} fails its CRC check");
    }

    private static T Unzip<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is InvalidDataException or IOException or ArgumentException or NotSupportedException
            or OverflowException)
        {
            throw DamagedZip();
        }
    }

    private static InvalidDataException DamagedZip() =>
        InputFile.Damaged("its zip archive is damaged, or was compressed after PyTorch wrote it");

    /// <summary>
    /// The identifier is ("storage", element type, key, device, count), and None in the legacy layout.
    /// </summary>
    private Storage FindStorage(object? identifier)
    {
        if (identifier is not object?[] items
            || items is not ["storage", PickleGlobal("torch", string type), string key, _, long count and >= 0, ..]
            || items is not ({ Length: 5 } or [_, _, _, _, _, null])
            || !ElementBytes.ContainsKey(type))
        {
            throw InputFile.Damaged("the description of a storage is malformed");
        }
        storages.TryAdd(key, new Storage(type, count));
        return storages[key];
    }
}
