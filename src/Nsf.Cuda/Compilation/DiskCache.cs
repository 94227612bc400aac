using System.Security.Cryptography;
using System.Text;

namespace Nsf.Cuda;

/// <summary>
/// Results that are slow to make, each in a file named by the hash of all that it depends on. A file is the SHA-256 of
/// its content, then the content. One that is damaged or unreadable counts as absent, and a folder that cannot be
/// written only costs time.
/// </summary>
internal sealed class DiskCache(string folder)
{
    /// <summary>Names the folder to use in place of the user's cache.</summary>
    public const string FolderVariable = "NSF_CUDA_CACHE";

    // The version is part of every key, so entries of another format are never read.
    private const string FormatVersion = "1";

    public static DiskCache OfUser() =>
        new(Variable(FolderVariable) ?? Path.Combine(UserCacheRoot(), "nsf", "cuda"));

    public byte[]? Find(IEnumerable<string> key)
    {
        try
        {
            string path = PathOf(key);
            byte[] entry = File.Exists(path) ? File.ReadAllBytes(path) : [];
            if (entry.Length < SHA256.HashSizeInBytes)
                return null;
            byte[] content = entry[SHA256.HashSizeInBytes..];
            return entry.AsSpan().StartsWith(SHA256.HashData(content)) ? content : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Stores the content under the key, and returns whether the file could be written.</summary>
    public bool TryStore(IEnumerable<string> key, byte[] content)
    {
        string path = PathOf(key), temporary = $"{path}.{Guid.NewGuid():N}.tmp";
        try
        {
            Directory.CreateDirectory(folder);
            try
            {
                File.WriteAllBytes(temporary, [.. SHA256.HashData(content), .. content]);
                File.Move(temporary, path, overwrite: true);
            }
            finally
            {
                File.Delete(temporary);
            }
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private string PathOf(IEnumerable<string> key)
    {
        byte[] hash = SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', key.Prepend(FormatVersion))));
        return Path.Combine(folder, Convert.ToHexStringLower(hash));
    }

    private static string UserCacheRoot() => OperatingSystem.IsWindows()
        ? Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData)
        : Variable("XDG_CACHE_HOME")
            ?? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache");

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}
