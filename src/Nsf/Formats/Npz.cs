using System.IO.Compression;
using System.IO.Hashing;

namespace Nsf.Formats;

/// <summary>NumPy's archive format: a zip file, compressed or not, of <c>.npy</c> arrays.</summary>
internal static class Npz
{
    private const string Extension = ".npy";

    /// <summary>
    /// Reads those of the wanted arrays that the archive has. Other entries are not parsed, so they may hold anything.
    /// </summary>
    public static Dictionary<string, NamedTensor> Read(string path, params string[] wanted)
    {
        using FileStream stream = InputFile.Open(path);
        using ZipArchive archive = Unzip(path, () => new ZipArchive(stream, ZipArchiveMode.Read));
        var arrays = new Dictionary<string, NamedTensor>();
        foreach (string name in wanted)
        {
            if (Unzip(path, () => archive.GetEntry(name + Extension)) is not { } entry)
                continue;
            long length = Unzip(path, () => VerifiedLength(entry));
            using Stream content = entry.Open();
            arrays[name] = Npy.Read(content, length, $"{path} ({name})");
        }
        return arrays;
    }

    /// <summary>Writes uncompressed, as <c>numpy.savez</c> does. The same arrays always give the same bytes.</summary>
    public static void Add(ZipArchive archive, string name, ReadOnlySpan<int> shape, ReadOnlySpan<float> values)
    {
        ZipArchiveEntry entry = archive.CreateEntry(name + Extension, CompressionLevel.NoCompression);
        entry.LastWriteTime = new DateTimeOffset(1980, 1, 1, 0, 0, 0, TimeSpan.Zero);
        using Stream content = entry.Open();
        Npy.Write(content, shape, values);
    }

    /// <summary>
    /// Reads a whole entry to check its CRC and measure its true length, which then limits the array's size.
    /// </summary>
    private static long VerifiedLength(ZipArchiveEntry entry)
    {
        using Stream content = entry.Open();
        byte[] block = new byte[1 << 16];
        var checksum = new Crc32();
        long length = 0;
        while (length <= (long)Npy.LargestCount * sizeof(double) && content.Read(block) is > 0 and int read)
        {
            checksum.Append(block.AsSpan(0, read));
            length += read;
        }
        return checksum.GetCurrentHashAsUInt32() == entry.Crc32 ? length : throw new InvalidDataException();
    }

    private static T Unzip<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is InvalidDataException or IOException or ArgumentException
            or NotSupportedException)
        {
            throw new InvalidDataException(
                $"{path} is damaged or is not a NumPy archive. Save it again with numpy.savez.", e);
        }
    }
}
