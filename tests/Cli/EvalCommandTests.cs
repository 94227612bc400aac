using System.Text.Json.Nodes;

namespace Nsf.Tests;

internal sealed class EvalCommandTests
{
    [Test]
    public void A_folder_gets_a_row_a_file_and_a_note_on_what_was_not_scored()
    {
        using TemporaryFolder folder = Corpus();
        File.Delete(folder["copy/two.wav"]);

        var run = CommandLine.Succeed("eval", folder["natural"], folder["copy"]);

        Assert.That(
            run.Output, Does.Match(@"mstft +mcd_db +f0_cents +f0_gross +vuv_error +stoi\s+one +0\.000 .*\s+mean "));
        Assert.That(run.Messages, Does.Contain("Not scored").And.Contain("two.wav"));
    }

    [Test]
    public void Several_systems_go_into_one_JSON_object_and_one_page()
    {
        using TemporaryFolder folder = Corpus();

        var run = CommandLine.Succeed(
            "eval", folder["natural"], folder["copy"], folder["noisy"], "--json", "--report", folder["out/page.html"]);

        JsonNode systems = JsonNode.Parse(run.Output)["systems"];
        Assert.That((double)systems[0]["mean"]["mstft"], Is.Zero);
        Assert.That((double)systems[1]["mean"]["mstft"], Is.GreaterThan(0.5));
        Assert.That((string)systems[1]["files"][1]["name"], Is.EqualTo("two"));
        Assert.That(File.ReadAllText(folder["out/page.html"]).AsSpan().Count("<audio"), Is.EqualTo(6));
    }

    [Test]
    public void A_damaged_file_fails_the_run_by_name()
    {
        using TemporaryFolder folder = Corpus();
        File.WriteAllText(folder["copy/two.wav"], "not audio");

        var run = CommandLine.Run("eval", folder["natural"], folder["copy"]);

        Assert.That((run.ExitCode, run.Output), Is.EqualTo((1, "")));
        Assert.That(run.Messages, Does.Contain("two.wav is not audio"));
    }

    [Test]
    public void Aligned_scores_forgive_timing_but_neither_another_pitch_nor_other_words()
    {
        using var folder = new TemporaryFolder();
        string natural = TinyModel.Speech("austen-0880");
        CommandLine.Succeed("edit", natural, "-o", folder["slow.wav"], "--speed", "0.75");
        CommandLine.Succeed("edit", natural, "-o", folder["high.wav"], "--speed", "1.25", "--pitch-shift", "2");

        var run = CommandLine.Succeed(
            "eval", natural, natural, folder["slow.wav"], folder["high.wav"], TinyModel.Speech("austen-0930"),
            "--align",
            "--json", "--report", folder["page.html"]);

        JsonNode[] means = [.. JsonNode.Parse(run.Output)["systems"].AsArray().Select(system => system["mean"])];
        double[] distortions = [.. means.Select(mean => (double)mean["mcd_db"])];
        TestContext.Out.WriteLine(run.Output);
        Assert.That(distortions[0], Is.Zero);
        Assert.That(distortions[1..3], Has.All.Positive.And.All.LessThan(distortions[3] / 2));
        Assert.That((double)means[1]["f0_cents"], Is.LessThan(20));
        Assert.That((double)means[2]["f0_cents"], Is.EqualTo(200).Within(20));
        Assert.That(new[] { means[1]["mstft"], means[1]["stoi"] }, Has.All.Null);
        Assert.That(CommandLine.Run("eval", natural, folder["slow.wav"]).Messages, Does.Contain("use --align"));
    }

    [Test]
    public void A_file_too_long_to_align_is_refused_by_name()
    {
        using TemporaryFolder folder = Corpus();
        new Signal.Waveform(new float[121 * 8000], 8000).SaveAs(folder["copy/two.wav"]);

        var run = CommandLine.Run("eval", folder["natural"], folder["copy"], "--align");

        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain($"{folder["copy/two.wav"]} lasts over 120 s"));
    }

    [TestCase("a.wav", "b.wav", "--report", "a.wav")]
    [TestCase("a.wav", "b.wav", "--jsn")]
    [TestCase("a.wav", "")]
    [TestCase("a.wav")]
    public void Wrong_usage_exits_with_2(params string[] arguments) =>
        Assert.That(CommandLine.Run(["eval", .. arguments]).ExitCode, Is.EqualTo(2));

    private static TemporaryFolder Corpus()
    {
        var folder = new TemporaryFolder();
        foreach ((string name, double hz) in new[] { ("one.wav", 110.0), ("two.wav", 220.0) })
        {
            TestSignals.Voice(hz, hz, seconds: 0.5).SaveAs(folder[$"natural/{name}"]);
            TestSignals.Voice(hz, hz, seconds: 0.5).WithNoise(0.01).SaveAs(folder[$"noisy/{name}"]);
            TestSignals.Voice(hz, hz, seconds: 0.5).SaveAs(folder[$"copy/{name}"]);
        }
        return folder;
    }
}
