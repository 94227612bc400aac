using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The small HiFi-GAN checkpoints against what their authors' code computed, for any back end.</summary>
internal abstract class HifiGanParityTests : BackendFixture
{
    protected const double Tolerance = 2e-4, StageTolerance = 5e-4;

    private static readonly Dictionary<string, string> Checkpoints = new()
    {
        ["tiny-classic"] = "model",
        ["tiny-mini"] = "model.ckpt",
        ["tiny-hifigan"] = "generator",
        ["trained-v2"] = "generator_v2",
    };

    public static string Checkpoint(string folder, string name = null) =>
        Repository.Shared($"reference/hifigan/{folder}/{name ?? Checkpoints[folder]}");

    public static float[] Array(string folder, string name) =>
        Npy.Read(Repository.Shared($"reference/hifigan/{folder}/{name}.npy")).Values;

    /// <summary>The vectors take F0 as it is, so gaps are not filled unless an override says so.</summary>
    public static Recorded Load(string folder, string name = null, string fills = "false", string f0 = "f0")
    {
        Model model = Importer.Read(Checkpoint(folder, name), $"hifigan.fills_f0={fills}");
        float[] mel = Array(folder, "mel");
        bool hasF0 = model.Recipe.Network.Hifigan.Excitation != Recipes.HifiGanExcitation.None;
        return new(
            folder, model, new(mel, hasF0 ? Array(folder, f0) : new float[mel.Length / model.Recipe.Dimensions]));
    }

    [TestCase("tiny-classic", MemoryMode.Normal)]
    [TestCase("tiny-mini", MemoryMode.Save)]
    [TestCase("tiny-hifigan", MemoryMode.Save)]
    public void The_waveform_is_upstreams(string folder, MemoryMode memory) => AssertMatches(
        Array(folder, "output"), Load(folder).Generate(Backend, memory, Draws(folder)), Tolerance);

    [Test]
    public void Every_container_gives_upstreams_waveform(
        [Values("model.ckpt", "lightning.ckpt", "folded.ckpt", "parametrizations.ckpt")] string name) => AssertMatches(
        Array("containers", "output"), Load("containers", name).Generate(Backend, MemoryMode.Save), Tolerance);

    protected static (string, float[])[] Draws(string folder, float scale = 1)
    {
        (string, float[]) Fed(string value, string file) => (value, [.. Array(folder, file).Select(x => x * scale)]);
        return folder switch
        {
            "tiny-classic" => [Fed("source.initial_phase", "rand_phase"), Fed("source.draws", "rand_sine")],
            "tiny-mini" => [Fed("input.noise.draws", "rand_pre")],
            _ => [],
        };
    }

    protected static void AssertMatches(float[] expected, float[] actual, double tolerance) =>
        Assert.That(Difference.Largest(expected, actual), Is.LessThan(tolerance));
}

/// <summary>On the CPU, the stages, the features and the trained model are checked too.</summary>
internal sealed class CpuHifiGanParityTests : HifiGanParityTests
{
    private static readonly string[] Tiny = ["tiny-classic", "tiny-mini", "tiny-hifigan"];

    [Test]
    public void Without_noise_it_gives_upstreams_waveform(
        [Values("tiny-classic", "tiny-mini")] string folder, [Values] bool isFilled)
    {
        Recorded model = Load(folder, f0: isFilled ? "f0_filled" : "f0");
        float[] ours = model.Generate(Backend, MemoryMode.Save, Draws(folder, scale: 0));
        AssertMatches(Array(folder, isFilled ? "output_filled" : "output_no_noise"), ours, Tolerance);
    }

    /// <summary>Upstream rounds each F0 on its way through a logarithm, so only the tracks can be compared.</summary>
    [Test]
    public void Gaps_are_filled_as_upstream_fills_them([Values("tiny-classic", "tiny-mini")] string folder)
    {
        float[] filled = Array(folder, "f0");
        Engine.FillGaps.Apply(filled);
        Assert.That(filled, Is.EqualTo(Array(folder, "f0_filled")).Within(1e-4).Percent);

        float[] Generate(Recorded model) => model.Generate(Backend, MemoryMode.Save, Draws(folder));
        Recorded given = Load(folder) with { Frames = new(Array(folder, "mel"), filled) };
        Assert.That(Difference.Largest(Generate(given), Generate(Load(folder, fills: "true"))), Is.Zero);
    }

    [Test]
    public void Each_stage_is_given_upstreams_signal([ValueSource(nameof(Tiny))] string folder)
    {
        Recorded model = Load(folder);
        Graph graph = model.Network.Graph;
        float[] Read(string value, float scale = 1)
        {
            Recorded part = model.WithOutput(value);
            HashSet<string> names = [.. part.Network.Graph.Layers.Select(layer => layer.Outputs[0].Name)];
            return part.Generate(
                Backend, MemoryMode.Save, [.. Draws(folder, scale).Where(fed => names.Contains(fed.Item1))]);
        }

        AssertMatches(Array(folder, "conv_pre"), Read("input", scale: 0), StageTolerance);
        if (folder != "tiny-hifigan")
            AssertMatches(Array(folder, "source"), Read(folder == "tiny-mini" ? "source" : "source.merge"), Tolerance);
        for (int stage = 0; stage < model.Model.Recipe.Network.Hifigan.UpsampleRates.Count; stage++)
        {
            Value input = graph.Layers.Single(l => l.Outputs[0].Name == $"stage{stage}.block0.step0.0").Inputs[0];
            AssertMatches(Array(folder, $"stage{stage}_in"), Read(input.Name), StageTolerance);
        }
    }

    [Test]
    public void The_configuration_gives_upstreams_log_mels(
        [Values("tiny-classic", "tiny-mini", "tiny-hifigan", "trained-v2")] string folder)
    {
        float[] ours = Signal.LogMel.Extract(Array(folder, "natural"), Load(folder).Model.Recipe.Features.Mel);
        AssertMatches(Array(folder, "mel"), ours, 1e-3);
    }

    [Test]
    public void The_trained_model_gives_upstreams_waveform(
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory) =>
        AssertMatches(Array("trained-v2", "output"), Load("trained-v2").Generate(Backend, memory), Tolerance);

    protected override IBackend Open() => CpuBackend.Create(threads: 2);
}
