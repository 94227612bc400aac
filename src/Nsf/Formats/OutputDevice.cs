namespace Nsf.Formats;

/// <summary>Tells pipes and devices from files, for which .NET has no direct call.</summary>
internal static class OutputDevice
{
    /// <summary>Stands for standard output on every system.</summary>
    public const string StandardOutput = "/dev/stdout";

    public static bool IsStandardOutput(string path) => path is StandardOutput or "/dev/fd/1" or "/proc/self/fd/1";

    /// <summary>Whether a path is a pipe, a device or an empty file. Opening it to see would end a pipe.</summary>
    public static bool MayBeDevice(string path) =>
        HasDeviceName(path) || new FileInfo(InputFiles.RealPath(path)) is { Exists: true, Length: 0 };

    /// <summary>A stream to a pipe or a device, or null for any other path. A named pipe waits for a reader.</summary>
    public static Stream? Open(string path)
    {
        if (IsStandardOutput(path))
            return Console.OpenStandardOutput();
        if (!MayBeDevice(path))
            return null;
        var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        if (HasDeviceName(path) || !CanTruncate(stream))
            return stream;
        stream.Dispose();
        return null;
    }

    /// <summary>
    /// Whether a path, or the target of its link, is named as a device. A link to <c>/dev/stdout</c> cannot be resolved
    /// fully, since the final target may have no path.
    /// </summary>
    private static bool HasDeviceName(string path)
    {
        static bool IsDevice(string full) => full.StartsWith(@"\\.\", StringComparison.Ordinal)
            || full.StartsWith("/proc/", StringComparison.Ordinal)
            || Path.GetDirectoryName(full) is "/dev" or "/dev/fd" or "/dev/pts";
        var file = new FileInfo(path);
        return IsStandardOutput(path) || IsDevice(file.FullName) || IsDevice(file.LinkTarget ?? "");
    }

    /// <summary>
    /// Tests for an ordinary file, which alone can be truncated. The file is empty, so nothing is lost.
    /// </summary>
    private static bool CanTruncate(FileStream stream)
    {
        try
        {
            stream.SetLength(stream.Length);
            return true;
        }
        catch (Exception e) when (e is IOException or NotSupportedException)
        {
            return false;
        }
    }
}
