using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>Short names for long things, the same in every process and on every machine.</summary>
internal static class Digest
{
    private const int Bytes = 16;

    /// <summary>32 hexadecimal digits that stand for the parts, taken in order.</summary>
    public static string Of(params IEnumerable<string> parts)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (string part in parts)
            hash.AppendData(Encoding.UTF8.GetBytes(part + '\0'));
        return Convert.ToHexStringLower(hash.GetHashAndReset(), 0, Bytes);
    }

    public static string Of(float[] values) =>
        Convert.ToHexStringLower(SHA256.HashData(MemoryMarshal.AsBytes(values.AsSpan())), 0, Bytes);

    /// <summary>Stands for a recipe table that holds no further tables.</summary>
    public static string OfSettings(object table, params string[] without) => Of(TomlWriter.Entries(table)
        .Where(entry => !without.Contains(entry.Key.Name))
        .Select(entry => $"{entry.Key.Name} = {TomlWriter.Format(entry.Value)}"));
}
