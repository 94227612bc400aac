using Nsf.Formats;

namespace Nsf.Cli;

/// <summary>One input file, and the output that is to be made from it.</summary>
internal sealed record FileJob(InputFile Input, string Output);

/// <summary>Pairs a command's inputs with outputs, so that none overwrites an input or another output.</summary>
internal static class FileJobs
{
    public static readonly StringComparer PathComparer =
        OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;

    /// <param name="input">A file, a folder or a list, as the user gave it.</param>
    /// <param name="files">The files that the input stands for.</param>
    /// <param name="output">A folder; or, for one file, a name with that extension, a pipe or a device.</param>
    /// <param name="extension">The outputs' extension, with its dot.</param>
    public static IReadOnlyList<FileJob> Plan(
        string input, IReadOnlyList<InputFile> files, string output, string extension)
    {
        if (output == "-")
        {
            output = Console.IsOutputRedirected
                ? OutputDevice.StandardOutput
                : throw new UsageException("--output is '-', but standard output is a terminal. Redirect it.");
        }
        List<FileJob> jobs = IsOneFile(input, output, extension)
            ? [new FileJob(files[0], output)]
            : [.. WithoutEarlierOutputs(input, files, output)
                .Select(file => new FileJob(file, Path.Combine(output, file.Name + extension)))];

        var inputs = new HashSet<string>(jobs.Select(job => InputFiles.RealPath(job.Input.Path)), PathComparer);
        return jobs.Find(job => inputs.Contains(InputFiles.RealPath(job.Output))) is { } clash
            ? throw new IOException($"{clash.Output} is an input, and would be overwritten. Give another output.")
            : jobs;
    }

    private static bool IsOneFile(string input, string output, string extension)
    {
        if (Directory.Exists(output))
            return false;
        bool isNamedAsOutput =
            output.EndsWith(extension, StringComparison.OrdinalIgnoreCase) || OutputDevice.MayBeDevice(output);
        if (InputFiles.IsCollection(input))
        {
            if (isNamedAsOutput || File.Exists(output))
                throw new IOException($"{input} stands for several files, and {output} for one. Give a folder.");
            return false;
        }
        return !isNamedAsOutput && (Path.HasExtension(output) || File.Exists(output))
            ? throw new IOException(
                $"Cannot write {output}. Give a name that ends in {extension}, or a folder ending in /.")
            : isNamedAsOutput;
    }

    /// <summary>An output folder within the input folder holds the results of an earlier run, not inputs.</summary>
    private static IEnumerable<InputFile> WithoutEarlierOutputs(
        string input, IReadOnlyList<InputFile> files, string output)
    {
        if (!Directory.Exists(input) || !IsWithin(output, input))
            return files;
        List<InputFile> others = [.. files.Where(file => !IsWithin(file.Path, output))];
        return others.Count > 0
            ? others
            : throw new IOException($"All inputs are in {output}. Give another output with -o.");
    }

    private static bool IsWithin(string path, string folder) =>
        InputFiles.IsWithin(InputFiles.RealPath(path), InputFiles.RealPath(folder));
}
