using System.Collections.Concurrent;

namespace Nsf.Formats;

/// <summary>
/// Writes a file under a temporary name and then renames it, so that readers see the old file or the new one, never
/// part of one. A pipe or a device is written to directly.
/// </summary>
internal static class AtomicFile
{
    /// <summary>The suffix of a file that is being written. Only a killed process leaves one behind.</summary>
    public const string TemporarySuffix = ".partial";

    private const int MostMoveAttempts = 8;

    private static readonly ConcurrentDictionary<string, bool> Unfinished = [];

    /// <summary>Creates the file's folder if need be. <paramref name="write"/> must leave the stream open.</summary>
    /// <param name="path">The file.</param>
    /// <param name="write">Writes its content, without seeking.</param>
    /// <param name="durable">Whether to wait for the disk, so that the file survives a power cut.</param>
    public static void Write(string path, Action<Stream> write, bool durable = false) =>
        WithTemporary(path, FolderOf(path), temporary =>
        {
            using Stream? device = OutputDevice.Open(path);
            if (device is not null)
            {
                write(device);
                return;
            }
            Directory.CreateDirectory(FolderOf(path));
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete))
            {
                write(stream);
                stream.Flush(durable);
            }
            Replace(temporary, path);
        });

    /// <summary>
    /// Fails now, before the work, if a file of this size could not be written afterwards. It tries one in the nearest
    /// folder that exists, and leaves nothing behind.
    /// </summary>
    public static void RequireWritable(string path, long bytes = 0)
    {
        if (!Directory.Exists(path) && OutputDevice.MayBeDevice(path))
            return;
        string folder = FolderOf(path);
        while (!Path.Exists(folder) && Path.GetDirectoryName(folder) is { } parent)
            folder = parent;
        if (File.Exists(folder))
            throw new IOException($"Cannot write {path}: {folder} is a file, not a folder. Give another output.");
        try
        {
            File.GetAttributes(Path.Combine(folder, Path.GetFileName(path)));
        }
        catch (PathTooLongException e)
        {
            throw new IOException($"Cannot write {path}: its name is too long. Give a shorter one.", e);
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            // The name is free, or the trial below finds what is wrong with the folder.
        }
        WithTemporary(path, folder, temporary =>
        {
            using var trial = File.OpenHandle(
                temporary, FileMode.CreateNew, FileAccess.Write, FileShare.Delete, preallocationSize: bytes);
            RandomAccess.SetLength(trial, bytes);
        });
    }

    public static void WriteAllText(string path, string text) =>
        Write(path, stream => stream.Write(System.Text.Encoding.UTF8.GetBytes(text)));

    /// <summary>
    /// Deletes the temporary files that are being written. Call it when the process is about to exit.
    /// </summary>
    public static void DeleteUnfinished()
    {
        foreach (string path in Unfinished.Keys)
            TryDelete(path);
    }

    /// <summary>Deletes a file if it can. Windows refuses while another program has the file open.</summary>
    public static bool TryDelete(string path)
    {
        try
        {
            File.Delete(path);
            return true;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static string FolderOf(string path) => Path.GetDirectoryName(Path.GetFullPath(path)) ?? "";

    /// <summary>Lends a temporary name in a folder, deletes what is left under it, and words any failure.</summary>
    private static void WithTemporary(string path, string folder, Action<string> use)
    {
        if (Directory.Exists(path))
            throw new IOException($"Cannot write {path}: it is a folder. Give a file's name.");
        string temporary = Path.Combine(folder, $".{Guid.NewGuid():N}{TemporarySuffix}");
        Unfinished[temporary] = true;
        try
        {
            use(temporary);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException
            or ArgumentOutOfRangeException { ParamName: "value" })
        {
            // .NET reports a file that passes the limit of its file system, or of the process, as a wrong argument.
            string cause = e is ArgumentOutOfRangeException
                ? "it would be larger than is allowed there"
                : e.Message.Replace(temporary, path, StringComparison.Ordinal).TrimEnd('.');
            string inUse = OperatingSystem.IsWindows() ? ", and close any program that has the file open" : "";
            throw new IOException(
                $"Cannot write {path}: {cause}. Check the folder's permissions and free space{inUse}.", e);
        }
        finally
        {
            TryDelete(temporary);
            Unfinished.TryRemove(temporary, out _);
        }
    }

    /// <summary>
    /// Renames the temporary file, with retries on Windows. It cannot replace an open file, and its virus scanner and
    /// indexer open new ones briefly.
    /// </summary>
    private static void Replace(string temporary, string path)
    {
        for (int attempt = 1; ; attempt++)
        {
            try
            {
                File.Move(temporary, path, overwrite: true);
                return;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException
                && OperatingSystem.IsWindows() && attempt < MostMoveAttempts)
            {
                Thread.Sleep(5 << attempt);
            }
        }
    }
}
