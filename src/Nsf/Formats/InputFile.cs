using System.Collections.Concurrent;
using Microsoft.Win32.SafeHandles;

namespace Nsf.Formats;

/// <summary>A file to read.</summary>
/// <param name="Path">Where it is.</param>
/// <param name="Name">
/// Its path below the folder that was walked, without the extension. No two files of one walk share a name.
/// </param>
internal sealed record InputFile(string Path, string Name)
{
    /// <summary>The other input file whose name this one's would have clashed with, if any.</summary>
    public string? ClashesWith { get; init; }

    /// <summary>Files that hold what was read from pipes, by the pipes' paths. Whoever adds one removes it.</summary>
    public static ConcurrentDictionary<string, FileStream> PipeCopies { get; } = [];

    /// <summary>The path of a file that exists, in the Unicode form that it has on the disk.</summary>
    public static string Existing(string path) => Directory.Exists(path)
        ? throw new IOException($"{path} is a folder, where a file is needed.")
        : UnicodeNames.FindFile(path) ?? throw Missing(path);

    /// <summary>
    /// Opens a file for reading. A missing file, a folder, or a pipe that is not among the <see cref="PipeCopies"/>
    /// gives an error for the user.
    /// </summary>
    public static FileStream Open(string path)
    {
        if (PipeCopies.TryGetValue(path, out FileStream? copy))
        {
            var borrowed = new SafeFileHandle(copy.SafeFileHandle.DangerousGetHandle(), ownsHandle: false);
            return new FileStream(borrowed, FileAccess.Read) { Position = 0 };
        }
        FileStream stream = File.OpenRead(Existing(path));
        if (stream.CanSeek)
            return stream;
        stream.Dispose();
        throw new IOException($"{path} is a pipe or a device. Save its content as a file first.");
    }

    /// <summary>Whether an exception is caused by a file, so that its message can be shown to the user.</summary>
    public static bool IsFault(Exception e) => e is InvalidDataException or IOException or UnauthorizedAccessException;

    public static string OutOfMemory(string path) => $"{path} needs more memory than there is. Split it into parts.";

    /// <summary>The error for a damaged file. The caller puts the file's name before its message.</summary>
    public static InvalidDataException Damaged(string cause) => new($"{cause}. Copy it again from its source.");

    /// <summary>Whether a name held bytes that are not UTF-8. .NET replaces those, and cannot open the file.</summary>
    public static bool HasUnreadableName(string path) => path.Contains('\uFFFD') && !System.IO.Path.Exists(path);

    public static FileNotFoundException Missing(string path) => new(
        HasUnreadableName(path)
            ? $"{path} has a name that is not UTF-8, so it cannot be opened. Rename it, for instance with convmv."
            : $"{path} does not exist. Check the path.",
        path);
}
