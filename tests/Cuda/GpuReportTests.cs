using System.Text.RegularExpressions;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The folder that tools/gpu-report builds, on the simulated GPU and with no .NET to be found.</summary>
internal sealed class GpuReportTests : IDisposable
{
    private static readonly string[] Parts = ["Machine", "Kernels", "Speech", "Training", "Speed", "Slowest kernels"];

    private readonly TemporaryFolder folder = new();

    [OneTimeSetUp]
    public void Build()
    {
        using var tool = new Tool([Path.Combine(Repository.Root, "tools", "gpu-report"), folder["report"]])
        {
            Deadline = TimeSpan.FromMinutes(10),
        };
        CommandLine run = tool.Finish();
        Assert.That(run.ExitCode, Is.Zero, run.Output + run.Messages);
    }

    public void Dispose() => folder.Dispose();

    [Test]
    public void The_folder_is_under_40_MB_with_its_own_runtime()
    {
        FileInfo[] files = new DirectoryInfo(folder["report"]).GetFiles("*", SearchOption.AllDirectories);

        Assert.That(files.Sum(file => file.Length), Is.LessThan(40e6));
        Assert.That(files.Select(file => file.Name), Does.Contain("libcoreclr.so"));
    }

    [Test]
    public void The_short_form_passes_every_part()
    {
        (int exitCode, string report) = Run();

        Assert.That(exitCode, Is.Zero, report);
        Assert.That(Parts.Where(part => !report.Contains($"| {part} | passed |", StringComparison.Ordinal)), Is.Empty);
        Assert.That(report, Does.Contain($"in {CaseTable.ShortForm.Count} of {CaseTable.ShortForm.Count} cases"));
        Assert.That(Regex.Count(report, @"\| `[a-z-]+` \| -\d+ \|"), Is.EqualTo(4), "a row for each bundled model");
        Assert.That(report, Does.Match(@"\| `nsf`, training \| `gatedLayer[^|]+\| \d+ \| [\d.]+ \|"));
    }

    [Test]
    public void It_goes_on_past_a_failure()
    {
        (int exitCode, string report) = Run("SIMULATED_GPU_MEMORY=1000");

        Assert.That(exitCode, Is.EqualTo(1));
        Assert.That(report, Does.Contain("| Machine | passed |").And.Contain("Out of memory on cuda:0"));
        Assert.That(Regex.Count(report, @"\*\*failed\*\*"), Is.EqualTo(Parts.Length - 1), report);
    }

    private (int ExitCode, string Report) Run(params string[] environment)
    {
        string program = Path.Combine(folder["report"], "nsf-gpu-report");
        CommandLine run = Simulator.Run([.. environment, "DOTNET_ROOT=/none"], program, "--short", folder["report.md"]);
        return (run.ExitCode, File.ReadAllText(folder["report.md"]));
    }
}
