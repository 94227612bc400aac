namespace Nsf.Formats;

/// <summary>Writes a file so that its name only ever stands for a whole one, old or new.</summary>
internal static class AtomicFile
{
    /// <summary>How the name of an unfinished file ends. Only a killed process leaves one behind.</summary>
    public const string TemporarySuffix = ".partial";

    /// <summary>Creates the file's folder if need be. <paramref name="write"/> must leave the stream open.</summary>
    /// <param name="path">The file.</param>
    /// <param name="write">Writes its content.</param>
    /// <param name="durable">Whether to wait for the disk, so that the file survives a power cut.</param>
    public static void Write(string path, Action<Stream> write, bool durable = false)
    {
        if (Directory.Exists(path))
            throw new IOException($"Cannot write {path}: it is a folder. Give a file's name.");

        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        string temporary = Path.Combine(folder, $".{Guid.NewGuid():N}{TemporarySuffix}");
        try
        {
            Directory.CreateDirectory(folder);
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.ReadWrite))
            {
                write(stream);
                stream.Flush(durable);
            }
            File.Move(temporary, path, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            string cause = e.Message.Replace(temporary, path, StringComparison.Ordinal).TrimEnd('.');
            throw new IOException($"Cannot write {path}: {cause}. Check the folder's permissions and free space.", e);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    public static void WriteAllText(string path, string text) =>
        Write(path, stream => stream.Write(System.Text.Encoding.UTF8.GetBytes(text)));
}
