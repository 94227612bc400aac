using System.Globalization;
using System.Text.RegularExpressions;
using Nsf.Formats;
using Nsf.Models;

namespace Nsf.Training;

/// <summary>Where a run's files are.</summary>
internal sealed partial class RunFolder(string root)
{
    /// <summary>
    /// Three checkpoints are kept: the newest may be damaged, and the one before may be about to diverge.
    /// </summary>
    public const int CheckpointsKept = 3;

    public string Root => root;

    public string Model => Path.Combine(root, ModelFile.NameInRun);

    public string Metrics => Path.Combine(root, "metrics.jsonl");

    public string Report => Path.Combine(root, "report.html");

    public string Samples => Path.Combine(root, "samples");

    public string Cache => Path.Combine(root, "cache");

    public string Checkpoints => Path.Combine(root, "checkpoints");

    public string CheckpointAt(long step) =>
        Path.Combine(Checkpoints, string.Create(CultureInfo.InvariantCulture, $"step-{step:D8}.safetensors"));

    /// <summary>A new event file. TensorBoard reads them in the order of their names, so they are numbered.</summary>
    public string NextEventFile()
    {
        const string Prefix = "events.out.tfevents.nsf-";
        int NumberOf(string path) =>
            int.TryParse(Path.GetFileName(path)[Prefix.Length..], CultureInfo.InvariantCulture, out int n) ? n : 0;
        int last = FilesIn(root, Prefix + "*").Select(NumberOf).DefaultIfEmpty().Max();
        return Path.Combine(root, string.Create(CultureInfo.InvariantCulture, $"{Prefix}{last + 1:D6}"));
    }

    /// <summary>Whether a file is among the samples of any run.</summary>
    public static bool IsSample(string path)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        var run = new RunFolder(Path.GetDirectoryName(folder) ?? folder);
        return folder == run.Samples && File.Exists(run.Metrics);
    }

    /// <summary>
    /// Locks the folder against other trainers until disposed. The system releases the lock if the process dies.
    /// </summary>
    public IDisposable Lock()
    {
        if (File.Exists(root))
            throw new IOException($"{root} is a file, where the run needs a folder. Choose another name.");
        Directory.CreateDirectory(root);
        string path = Path.Combine(root, ".lock");
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException e) when (File.Exists(path))
        {
            throw new IOException($"Another trainer is using {root}. Stop it first, or choose another folder.", e);
        }
    }

    /// <summary>The steps that have a checkpoint, newest first.</summary>
    public List<long> CheckpointSteps() =>
    [
        .. FilesIn(Checkpoints, "*")
            .Select(path => CheckpointName().Match(Path.GetFileName(path)))
            .Where(match => match.Success)
            .Select(match => long.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture))
            .OrderDescending(),
    ];

    /// <summary>Removes old checkpoints, and any beyond the one just written: those were damaged.</summary>
    public void PruneCheckpoints(long newest)
    {
        List<long> steps = CheckpointSteps();
        foreach (long step in steps.Except(steps.Where(step => step <= newest).Take(CheckpointsKept)))
            AtomicFile.TryDelete(CheckpointAt(step));
    }

    /// <summary>Removes what a killed trainer was writing, but not in the cache, which runs may share.</summary>
    public void RemoveUnfinishedFiles()
    {
        string[] folders = [root, Checkpoints, Samples];
        foreach (string path in folders.SelectMany(folder => FilesIn(folder, $".*{AtomicFile.TemporarySuffix}")))
            AtomicFile.TryDelete(path);
    }

    private static string[] FilesIn(string folder, string pattern) =>
        Directory.Exists(folder) ? Directory.GetFiles(folder, pattern) : [];

    [GeneratedRegex(@"^step-([0-9]{8,18})\.safetensors$")]
    private static partial Regex CheckpointName();
}
