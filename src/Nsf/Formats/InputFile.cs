namespace Nsf.Formats;

/// <summary>A file to read.</summary>
/// <param name="Path">Where it is.</param>
/// <param name="Name">
/// Its path below the folder that was walked, without the extension. No two files of one walk share a name.
/// </param>
internal sealed record InputFile(string Path, string Name)
{
    /// <summary>Opens a file for reading, with a plain sentence where there is none.</summary>
    public static FileStream Open(string path)
    {
        if (Directory.Exists(path))
            throw new IOException($"{path} is a folder, where a file is needed.");
        if (!File.Exists(path))
            throw Missing(path);

        FileStream stream = File.OpenRead(path);
        if (stream.CanSeek)
            return stream;
        stream.Dispose();
        throw new IOException($"{path} is a pipe or a device. Save its content as a file first.");
    }

    /// <summary>Whether an exception is a file's fault, and its message a sentence for the user.</summary>
    public static bool IsFault(Exception e) => e is InvalidDataException or IOException or UnauthorizedAccessException;

    /// <summary>The error for a damaged file. The caller puts the file's name before its message.</summary>
    public static InvalidDataException Damaged(string cause) => new($"{cause}. Copy it again from its source.");

    public static FileNotFoundException Missing(string path) => new($"{path} does not exist. Check the path.", path);
}
