using System.Diagnostics;
using Nsf.Formats;

namespace Nsf.GpuReport;

/// <summary>Runs the parts, each in a process of its own, and gathers what they print into one Markdown file.</summary>
internal static class Report
{
    public const string PartOption = "--part";

    /// <summary>The simulated GPU has no promise of time to keep, and is slow on a crowded machine.</summary>
    private const int ShortFormPatience = 5;

    /// <summary>Each part is stopped at so many seconds from the start, so it may use what earlier ones left.</summary>
    private static readonly (string Title, int Deadline, Func<Machine, bool> Run)[] Parts =
    [
        ("Machine", 20, machine => machine.Describe()),
        ("Kernels", 190, machine => new Agreement(machine).OfKernels()),
        ("Speech", 230, machine => new Agreement(machine).OfSpeech()),
        ("Training", 360, machine => new Agreement(machine).OfTraining()),
        ("Speed", 435, machine => new Timings(machine).OfRecipes()),
        ("Slowest kernels", 465, machine => new Timings(machine).OfKernels()),
    ];

    /// <returns>Whether every part passed.</returns>
    public static bool Write(string path, bool isShort)
    {
        var clock = Stopwatch.StartNew();
        List<string> verdicts = [], sections = [];
        bool allPassed = true;
        try
        {
            Save(path, verdicts, sections);
        }
        catch (Exception error) when (InputFile.IsFault(error))
        {
            Console.Error.WriteLine($"error: {error.Message}");
            return false;
        }
        foreach ((string title, int deadline, _) in Parts)
        {
            TimeSpan began = clock.Elapsed, end = TimeSpan.FromSeconds(deadline * (isShort ? ShortFormPatience : 1));
            (string verdict, string text) = Start(title, isShort, end - began);
            Console.Error.WriteLine($"{title}: {verdict}");
            allPassed &= verdict == "passed";
            verdicts.Add($"| {title} | {verdict} | {(clock.Elapsed - began).TotalSeconds:F0} |");
            sections.Add($"## {title}\n\n{text}");
            Save(path, verdicts, sections);
        }
        Console.WriteLine(path);
        return allPassed;
    }

    public static bool RunPart(string title, bool isShort)
    {
        try
        {
            return Parts.Single(part => part.Title == title).Run(new Machine(isShort));
        }
        catch (DeviceException error)
        {
            Console.Error.WriteLine(error.Message);
            return false;
        }
    }

    private static void Save(string path, List<string> verdicts, List<string> sections) => File.WriteAllLines(
        path, ["# nsf on a GPU", "", "| Part | Result | Seconds |", "|---|---|--:|", .. verdicts, "", .. sections]);

    private static (string Verdict, string Text) Start(string title, bool isShort, TimeSpan limit)
    {
        string program = Path.Combine(AppContext.BaseDirectory, typeof(Report).Assembly.GetName().Name!);
        var start = new ProcessStartInfo(program, isShort ? [PartOption, title, "--short"] : [PartOption, title])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        using Process part = Process.Start(start)!;
        Task<string> output = part.StandardOutput.ReadToEndAsync(), errors = part.StandardError.ReadToEndAsync();
        bool hasEnded = part.WaitForExit(Math.Max((int)limit.TotalMilliseconds, 0));
        if (!hasEnded)
            part.Kill();
        string verdict = !hasEnded ? "**ran out of time**" : part.ExitCode == 0 ? "passed" : "**failed**";
        return (verdict, output.Result + (errors.Result.Length > 0 ? $"\n```text\n{errors.Result}```\n" : ""));
    }
}
