using System.Diagnostics;

namespace Nsf.Tests;

/// <summary><c>tools/experiment</c>, on a run of seconds.</summary>
[Platform(Exclude = "Win", Reason = "It is a bash script.")]
internal sealed class ExperimentTests
{
    [Test]
    public void It_trains_scores_and_resumes_without_repeating_finished_work()
    {
        using var folder = new TemporaryFolder();
        Directory.CreateDirectory(folder["the data"]);
        foreach (string name in new[] { "cards-1.wav", "cards-2.wav" })
            File.Copy(Path.Combine(Repository.Root, "recipes", "sample-speech", name), folder[$"the data/{name}"]);
        string[] options =
        [
            "--data", "the data", "--test", "the data", "-o", "the out", "--size", "reduced", "--steps", "2",
            "--set", "filter.stages=1", "--set", "filter.layers=2", "--device", "cpu", "--threads", "1",
        ];
        string finished = folder["the out/speech/L3@1/cards-1.wav"];

        Assert.That(Run(folder, [.. options, "L3@1"]).ExitCode, Is.Zero);
        Assert.That(File.ReadLines(folder["the out/scores.md"]).Skip(2).Single(), Does.Match(@"^\| L3@1 \| \d"));
        DateTime written = File.GetLastWriteTimeUtc(finished);
        (int exitCode, string errors) = Run(folder, [.. options, "L3@1", "WAC", "WOR"]);

        Assert.That(exitCode, Is.Zero, errors);
        Assert.That(File.GetLastWriteTimeUtc(finished), Is.EqualTo(written).And.GreaterThan(DateTime.UnixEpoch));
        string[][] table = [.. File.ReadLines(folder["the out/scores.md"]).Select(line => line.Split('|')[1..^1])];
        Assert.That(table.Select(row => row[0].Trim()), Is.EqualTo(new[] { "name", "---", "L3@1", "WAC", "WOR" }));
        Assert.That(table, Has.All.Length.EqualTo(table[0].Length).And.All.Length.GreaterThan(3));
        Assert.That(File.ReadAllText(folder["the out/report.html"]), Does.Contain("WAC"));
    }

    /// <summary>The score script is also held to what it must say of a recording and itself.</summary>
    [Test]
    public void It_adds_the_scores_of_the_score_script()
    {
        if (!File.Exists("/usr/bin/praat") || !Directory.Exists("/usr/lib/python3/dist-packages/scipy"))
            Assert.Ignore("It needs Debian's praat and python3-scipy.");
        using var folder = new TemporaryFolder();
        Directory.CreateDirectory(folder["data"]);
        File.Copy(Path.Combine(Repository.Root, "recipes", "sample-speech", "cards-1.wav"), folder["data/cards-1.wav"]);
        string[] options = ["--data", "data", "--test", "data", "-o", "out", "--device", "cpu", "--pesq", "WOR"];
        string[] LastColumns(int line) =>
            File.ReadAllLines(folder["out/scores.md"])[line].Split('|', StringSplitOptions.TrimEntries)[^4..^1];

        Assert.That(Run(folder, options).ExitCode, Is.Zero);
        string[] ofWorld = LastColumns(2);
        File.Copy(folder["data/cards-1.wav"], folder["out/speech/WOR/cards-1.wav"], overwrite: true);
        Assert.That(Run(folder, options).ExitCode, Is.Zero);

        Assert.That(LastColumns(0), Is.EqualTo(new[] { "pesq", "buzz", "pulse_db" }));
        Assert.That(string.Join(' ', LastColumns(2)), Is.AnyOf("4.64 0.000 0.0", "- 0.000 0.0"));
        Assert.That(ofWorld[1..], Has.All.Match(@"^-?\d\.\d*[1-9]"));
    }

    [TestCase("--data . -o out", "all needed")]
    [TestCase("--size huge", "full or reduced")]
    [TestCase("--steps", "needs a value")]
    [TestCase("--data . --test nowhere -o out", "no nowhere")]
    [TestCase("L1 ablations/L1", "share a name")]
    public void Wrong_usage_is_explained(string arguments, string explanation)
    {
        using var folder = new TemporaryFolder();

        (int exitCode, string errors) = Run(folder, arguments.Split(' '));

        Assert.That((exitCode, errors.Contains(explanation, StringComparison.Ordinal)), Is.EqualTo((2, true)), errors);
    }

    private static (int ExitCode, string Errors) Run(TemporaryFolder folder, string[] arguments)
    {
        var start = new ProcessStartInfo("bash", [Path.Combine(Repository.Root, "tools", "experiment"), .. arguments])
        {
            WorkingDirectory = folder.Path,
            RedirectStandardError = true,
            RedirectStandardOutput = true,
            Environment = { ["NSF"] = Path.Combine(AppContext.BaseDirectory, "Nsf.Cli") },
        };
        using var process = Process.Start(start);
        string errors = process.StandardError.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, errors);
    }
}
