using System.Text.Json.Nodes;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>On the CPU, the full-size networks are checked too.</summary>
internal sealed class CpuParityTests : TinyParityTests
{
    private static readonly string[] FullSize = ["NSF", "s-NSF", "h-NSF", "h-sinc-NSF"];
    private static readonly string[] Pretrained = ["hn-nsf", "hn-sinc-nsf-9", "hn-sinc-nsf-10", "cyc-noise-nsf-4"];

    [Test]
    public void A_full_size_network_gives_the_originals_waveform(
        [ValueSource(nameof(FullSize))] string name, [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory) =>
        AssertWaveform(name, memory);

    [TestCaseSource(nameof(FullSize))]
    public void A_full_size_networks_condition_and_first_stage_are_the_originals(string name) =>
        AssertConditionAndFirstStage(name);

    [Test]
    public void A_pretrained_model_gives_the_authors_waveform(
        [ValueSource(nameof(Pretrained))] string name, [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var model = Recorded.PyTorch(name);
        AssertClose(model["output"], model.Generate(Backend, memory, model.Draws()), "waveform");
    }

    [TestCaseSource(nameof(Pretrained))]
    public void A_pretrained_models_inner_values_are_the_authors(string name)
    {
        var model = Recorded.PyTorch(name);
        NetworkSettings network = model.Network.Settings;
        float[] Ours(string value) => model.WithOutput(value).Generate(Backend, MemoryMode.Save, model.Draws());
        Dictionary<string, string> values = new()
        {
            ["cond_frames"] = $"condition.convolution{network.Paper.Condition.Convolutions.Count - 1}",
            ["source_harmonic"] = network.Source.Kind == SourceKind.Sine ? "source.merge" : "source",
            ["source_noise"] = "noise.source",
            ["harmonic_block0"] = "stage0",
            ["harmonic_block4"] = "stage4",
            ["noise_block"] = "noise",
        };
        if (network.Paper.NoiseBranch.Merge == Merge.Sinc)
            values["cutoff"] = "merge.cutoff";

        using IDisposable scope = Assert.EnterMultipleScope();
        foreach ((string file, string value) in values)
            AssertClose(model[file], Ours(value), file);
        (float[] context, float[] head) = (Ours("condition.smooth"), model["context_head"]);
        AssertClose(head, context[..head.Length], "context_head");
        AssertClose(model["context_tail"], context[^head.Length..], "context_tail");
    }

    /// <summary>Their frames are centred, so both signals get half a frame of zeros at each end.</summary>
    [TestCaseSource(nameof(Pretrained))]
    public void The_spectral_loss_of_a_pretrained_models_output_is_the_authors(string name)
    {
        var model = Recorded.PyTorch(name);
        using var bench = new Workbench(Backend, unaligned: false);
        Tensor Upload(float[] values) => bench.Add("signal", (1, values.Length, 1), CaseRole.Input, values);
        double total = OriginalAnalysis.All.Sum(analysis =>
        {
            int length = analysis.Length;
            float[] Padded(string file) => [.. new float[length / 2], .. model[file], .. new float[length / 2]];
            float[] hann = [.. Enumerable.Range(0, length).Select(n => 0.5f - 0.5f * float.CosPi(2f * n / length))];
            (float[] output, float[] natural) = (Padded("output"), Padded("natural"));
            OriginalAnalysis theirs = analysis with { Window = hann };
            var term = new SpectralDistance(Upload(output), Upload(natural), Distance.LogAmplitude, default);
            double mean = theirs.Measure(Backend, term with { Floor = OriginalAnalysis.Floor });
            return theirs.Reported(Distance.LogAmplitude, mean, output, natural);
        });

        JsonNode manifest = JsonNode.Parse(File.ReadAllText(Repository.Shared($"{model.Folder}/manifest.json")));
        AssertBelow(Math.Abs(total / (double)manifest["spectral_loss"] - 1), Tolerance, "loss");
    }

    [TestCase("tiny-h-NSF")]
    [TestCase("tiny-h-sinc-NSF")]
    public void The_noise_branchs_noise_is_as_strong_as_the_originals(string name)
    {
        var network = Recorded.Currennt(name);
        float[] ours = network.WithOutput("noise.source").Generate(Backend, MemoryMode.Save);
        Assert.That(Level.Rms(ours), Is.EqualTo(Level.Rms(network["noise"])).Within(3).Percent);
    }

    /// <summary>Parity feeds the source in, so it cannot see a wrong level of noise.</summary>
    [TestCase("tiny-NSF", true)]
    [TestCase("tiny-NSF", false)]
    [TestCase("tiny-NSF-S3", true)]
    [TestCase("tiny-s-NSF", true)]
    [TestCase("tiny-h-NSF", false)]
    [TestCase("tiny-h-sinc-NSF", true)]
    public void The_noise_is_as_strong_as_the_originals(string name, bool voiced)
    {
        var network = Recorded.Currennt(name);
        float[] original = network["source"], ours = network.WithOutput("source").Generate(Backend, MemoryMode.Save);
        float[] sines = Recorded.Currennt(name, "source.voiced_noise=0", "source.unvoiced_noise=0")
            .WithOutput("source").Generate(Backend, MemoryMode.Save);
        double Level(float[] source) => Math.Sqrt(Enumerable.Range(0, source.Length)
            .Where(i => network.Frames.F0.Span[i / (source.Length / network.Frames.Count)] > 0 == voiced)
            .Average(i => Math.Pow(source[i] - sines[i], 2)));

        Assert.That(Level(ours), Is.EqualTo(Level(original)).Within(3).Percent);
    }

    protected override IBackend Open() => CpuBackend.Create(threads: 1);
}
