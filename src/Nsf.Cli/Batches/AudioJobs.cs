using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Cli;

/// <summary>Plans a batch of recordings, for a command that writes one of several formats.</summary>
internal static class AudioJobs
{
    /// <summary>One file gets the format that its name says. A folder or a pipe gets the first.</summary>
    public static IReadOnlyList<FileJob> Plan(string input, string output, string[] extensions, FileBatch batch)
    {
        string? named = Array.Find(extensions, known => output.EndsWith(known, StringComparison.OrdinalIgnoreCase));
        if (named is null && Path.HasExtension(output) && !Directory.Exists(output) && !InputFiles.IsCollection(input)
            && !OutputDevice.MayBeDevice(output))
        {
            throw new IOException($"Cannot write {output}. Give a name that ends in "
                + $"{string.Join(", ", extensions[..^1])} or {extensions[^1]}, or a folder ending in /.");
        }
        IReadOnlyList<InputFile> files = InputFiles.Find(input, AudioFile.IsAudioName, "audio", batch.OnNote);
        return FileJobs.Plan(input, files, output, named ?? extensions[0]);
    }
}
