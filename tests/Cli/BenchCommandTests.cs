using System.Text.Json.Nodes;
using Nsf.Cli;

namespace Nsf.Tests;

internal sealed class BenchCommandTests
{
    private static readonly string[] Tiny =
    [
        "bench", "--device", "cpu", "--threads", "1", "--recipe", "nsf", "--seconds", "0.1", "--rounds", "1",
        "--set", "filter.stages=1", "--set", "filter.layers=1",
        "--set", "training.batch_size=1", "--set", "training.segment_length=2000",
    ];

    [Test]
    public void The_figures_agree_with_one_another()
    {
        JsonNode report = JsonNode.Parse(CommandLine.Succeed([.. Tiny, "--json", "--memory", "save"]).Output);
        foreach (string key in new[] { "generation_normal", "generation_save" })
        {
            double rate = (double)report[key]["samples_per_second"];
            double share = 2 * rate * (double)report["multiply_adds_per_sample"] / (double)report["peak_flops"];
            Assert.That((double)report[key]["share_of_peak"], Is.Positive.And.EqualTo(share).Within(1e-6).Percent);
            Assert.That((double)report[key]["times_real_time"], Is.EqualTo(rate / 16000).Within(1e-6).Percent);
        }
        Assert.That((double)report["training"]["share_of_peak"], Is.Positive);
        Assert.That((string)report["training_memory"], Is.EqualTo("save"));
    }

    [Test]
    public void The_text_has_a_line_for_each_kind_of_work() => Assert.That(
        CommandLine.Succeed(Tiny).Output,
        Does.Match(@"generation, normal .* of peak\ngeneration, save .* of peak\ntraining, normal .* of peak\n"));

    [Test]
    public void Contenders_take_turns_and_the_first_round_does_not_count()
    {
        var results = new Queue<double>([1000, 1000, 1, 40, 9, 20, 2, 30]);
        double[] medians =
            new InterleavedTimer(Rounds: 3, CancellationToken.None).Medians(results.Dequeue, results.Dequeue);
        Assert.That(medians, Is.EqualTo(new double[] { 2, 30 }));
    }
}
