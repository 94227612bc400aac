using System.Globalization;
using System.Text.RegularExpressions;
using Nsf.Formats;

namespace Nsf.Training;

/// <summary>
/// Removes stale entries from a feature cache. Each run holds a shared lock on the cache, and entries leave only under
/// an exclusive one, so none leaves while another run may read it.
/// </summary>
internal sealed partial class CacheCleaner : IDisposable
{
    /// <summary>
    /// An entry of a shared cache that has been unused for this long is assumed to have no recording any more.
    /// </summary>
    private static readonly TimeSpan LongestUnused = TimeSpan.FromDays(30);

    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(10);

    private readonly string folder;
    private FileStream? sharedLock;

    public CacheCleaner(string folder)
    {
        this.folder = folder;
        sharedLock = WaitForSharedLock();
    }

    /// <param name="subject">A digest of the recording's path, the feature definition and the speed.</param>
    /// <param name="identity">A digest that changes when the recording or its given features do.</param>
    public static string EntryName(string subject, string identity) => $"{Clip.Version}-{subject}-{identity}.clip";

    /// <summary>Removes what no run will read again, unless another run is using the cache.</summary>
    /// <param name="inUse">The entries of this run.</param>
    /// <param name="isShared">Whether other runs' entries belong in the cache too.</param>
    /// <returns>How many files left.</returns>
    public int RemoveStale(IEnumerable<Clip> inUse, bool isShared)
    {
        if (sharedLock is null)
            return 0;
        HashSet<string> names = [.. inUse.Select(clip => Path.GetFileName(clip.Path))];
        HashSet<string> subjects = [.. names.Select(name => Entry().Match(name).Groups["subject"].Value)];
        foreach (string name in names)
            MarkUsed(Path.Combine(folder, name));

        bool IsStale(FileInfo file) => Entry().Match(file.Name) switch
        {
            { Success: false } => file.Name.EndsWith(AtomicFile.TemporarySuffix, StringComparison.Ordinal),
            _ when names.Contains(file.Name) => false,
            var entry => !isShared
                || int.Parse("0" + entry.Groups["version"].Value, CultureInfo.InvariantCulture) < Clip.Version
                || subjects.Contains(entry.Groups["subject"].Value)
                || DateTime.UtcNow - file.LastAccessTimeUtc > LongestUnused,
        };

        sharedLock.Dispose();
        int removed;
        using (FileStream? alone = TryLock(FileShare.None))
        {
            FileInfo[] files = alone is null ? [] : new DirectoryInfo(folder).GetFiles();
            removed = files.Count(file => IsStale(file) && AtomicFile.TryDelete(file.FullName));
        }
        sharedLock = WaitForSharedLock();
        return removed;
    }

    public void Dispose() => sharedLock?.Dispose();

    private static void MarkUsed(string path)
    {
        try
        {
            File.SetLastAccessTimeUtc(path, DateTime.UtcNow);
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            // The file belongs to another user. At worst it is removed early, and extracted again.
        }
    }

    /// <summary>
    /// Takes the shared lock. Returns null for a read-only cache, from which nothing can be removed anyway.
    /// </summary>
    private FileStream? WaitForSharedLock()
    {
        FileStream? held = null;
        SpinWait.SpinUntil(() => (held = TryLock(FileShare.Read)) is not null || !File.Exists(LockPath), LongestWait);
        return held;
    }

    private string LockPath => Path.Combine(folder, ".in-use");

    private FileStream? TryLock(FileShare share)
    {
        try
        {
            Directory.CreateDirectory(folder);

            // NFS gives an exclusive lock only to a writer, and .NET would hide the refusal.
            FileAccess access = share == FileShare.None ? FileAccess.ReadWrite : FileAccess.Read;
            return new FileStream(LockPath, FileMode.OpenOrCreate, access, share);
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            return null;
        }
    }

    /// <summary>
    /// Matches a cache entry's file name. Entries before version 3 have one digest and no version number.
    /// </summary>
    [GeneratedRegex(@"^((?<version>[0-9]{1,6})-(?<subject>[0-9a-f]{32})-)?[0-9a-f]{32}\.clip$")]
    private static partial Regex Entry();
}
