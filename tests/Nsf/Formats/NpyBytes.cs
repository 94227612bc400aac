using System.IO.Compression;
using System.Text;

namespace Nsf.Tests;

/// <summary>Writes NumPy files in the forms that nsf reads but never writes.</summary>
internal static class NpyBytes
{
    public static byte[] Of(IEnumerable<float> values, string shape, string type = "<f4", bool isFortran = false)
    {
        string header = $"{{'descr': '{type}', 'fortran_order': {isFortran}, 'shape': ({shape}), }}\n";
        return
        [
            0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header),
            .. values.SelectMany(value => Encode(value, type)),
        ];
    }

    public static byte[] Raw(IEnumerable<float> values) => [.. values.SelectMany(BitConverter.GetBytes)];

    public static byte[] Compressed(params (string Name, byte[] Npy)[] arrays)
    {
        using var bytes = new MemoryStream();
        using (var archive = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            foreach ((string name, byte[] npy) in arrays)
            {
                ZipArchiveEntry entry = archive.CreateEntry(name + ".npy");
                entry.LastWriteTime = new DateTimeOffset(2020, 1, 1, 0, 0, 0, TimeSpan.Zero);
                using Stream content = entry.Open();
                content.Write(npy);
            }
        }
        return bytes.ToArray();
    }

    private static byte[] Encode(float value, string type)
    {
        byte[] bytes = type[1..] switch
        {
            "f2" => BitConverter.GetBytes((Half)value),
            "f8" => BitConverter.GetBytes((double)value),
            ['i' or 'u', char width] => BitConverter.GetBytes((long)value)[..(width - '0')],
            _ => BitConverter.GetBytes(value),
        };
        if (type[0] == '>')
            Array.Reverse(bytes);
        return bytes;
    }
}
