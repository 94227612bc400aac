namespace Nsf.Signal;

/// <summary>Temporary files that last no longer than the process, even if it is killed.</summary>
internal static class TemporaryFile
{
    /// <summary>Audio smaller than this stays in memory. It is 87 s of float samples at 48 kHz.</summary>
    public const int ThresholdBytes = 16 << 20;

    public static FileStream Create()
    {
        try
        {
            string path = Path.GetTempFileName();
            FileOptions options = OperatingSystem.IsWindows() ? FileOptions.DeleteOnClose : FileOptions.None;
            var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.None, 0, options);

            // On Unix an open file outlives its name.
            if (!OperatingSystem.IsWindows())
                File.Delete(path);
            return file;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw Unusable(e);
        }
    }

    public static void Write(Stream file, ReadOnlySpan<byte> bytes)
    {
        try
        {
            file.Write(bytes);
        }
        catch (IOException e)
        {
            throw Unusable(e);
        }
        catch (ArgumentOutOfRangeException e)
        {
            // This is how .NET reports a file that passes the limit of its file system, or of the process.
            throw Unusable(new IOException("it would be larger than is allowed there", e));
        }
    }

    private static IOException Unusable(Exception cause) => new(
        $"A temporary file is needed in {Path.GetTempPath()}: {cause.Message.TrimEnd('.')}. "
        + $"Set {(OperatingSystem.IsWindows() ? "TMP" : "TMPDIR")} to a folder with room.", cause);
}
