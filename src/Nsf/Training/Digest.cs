using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>SHA-256 digests, cut to 128 bits, which are the same in every process and on every machine.</summary>
internal static class Digest
{
    private const int Bytes = 16;

    /// <summary>The digest of the parts in order, as 32 hexadecimal digits.</summary>
    public static string Of(params IEnumerable<string> parts)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (string part in parts)
            hash.AppendData(Encoding.UTF8.GetBytes(part + '\0'));
        return Convert.ToHexStringLower(hash.GetHashAndReset(), 0, Bytes);
    }

    public static string Of(float[] values) =>
        Convert.ToHexStringLower(SHA256.HashData(MemoryMarshal.AsBytes(values.AsSpan())), 0, Bytes);

    /// <summary>The digest of a recipe table that holds no further tables.</summary>
    public static string OfSettings(RecipeTable table, params string[] without) => Of(table.Keys()
        .Where(entry => !without.Contains(entry.Name))
        .Select(entry => $"{entry.Name} = {TomlWriter.Format(entry.Value)}"));
}
