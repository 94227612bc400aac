using System.Text.Json.Nodes;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The reduced CURRENNT networks against what the original computed, for any back end.</summary>
internal abstract class TinyParityTests : BackendFixture
{
    protected const double Tolerance = 1e-4;

    private const string Training = "reference/currennt/training-tiny-NSF";

    [Test]
    public void The_waveform_is_the_originals(
        [Values("tiny-NSF", "tiny-NSF-S3", "tiny-NSF-N2")] string name,
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory) => AssertWaveform(name, memory);

    [TestCase("condition.lstm", "blstm")]
    [TestCase("condition", "condition")]
    public void The_condition_is_the_originals(string value, string file)
    {
        var tiny = Recorded.Currennt("tiny-NSF");
        float[] ours = tiny.Reading(value).Generate(Backend, MemoryMode.Normal);
        Assert.That(Difference.Largest(tiny[file], ours), Is.LessThan(Tolerance));
    }

    [TestCase("source.merge", "excitation")]
    [TestCase("stage0", "stage1")]
    public void The_signal_on_its_way_is_the_originals(string value, string file)
    {
        var tiny = Recorded.Currennt("tiny-NSF");
        float[] ours = tiny.Reading(value).Generate(Backend, MemoryMode.Normal, ("source", tiny["source"]));
        Assert.That(Difference.Largest(tiny[file], ours), Is.LessThan(Tolerance));
    }

    [Test]
    public void The_noiseless_sines_are_the_originals([Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var tiny = Recorded.Currennt("tiny-NSF", "source.voiced_noise=0");
        int valuesInFrame = 8 * tiny.Network.Shape.Hop;
        float[] Voiced(float[] sines) => [.. sines.Where((_, i) => tiny.Frames.F0.Span[i / valuesInFrame] > 0)];

        float[] ours = tiny.Reading("source").Generate(Backend, memory);
        Assert.That(Difference.Largest(Voiced(tiny["sines"]), Voiced(ours)), Is.LessThan(Tolerance));
    }

    /// <summary>The LSTM is left out, since the original clamps its derivatives.</summary>
    [Test]
    public void The_weight_gradients_are_the_originals([Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var tiny = Recorded.Currennt("tiny-NSF");
        Dictionary<string, NamedTensor> ours = ModelWeights.Name(Gradients(tiny, memory), tiny.Network.Graph);
        IReadOnlyDictionary<string, NamedTensor> expected = OriginalGradients();
        Assert.That(ours.Keys, Is.EquivalentTo(expected.Keys));
        using (Assert.EnterMultipleScope())
        {
            foreach (string name in ours.Keys.Where(name => !name.Contains("lstm", StringComparison.Ordinal)))
                Assert.That(Difference.RelativeL2(expected[name].Values, ours[name].Values), Is.LessThan(2e-4), name);
        }
    }

    protected void AssertWaveform(string name, MemoryMode memory)
    {
        var network = Recorded.Currennt(name);
        float[] ours = network.Generate(Backend, memory, ("source", network["source"]));
        Assert.That(Difference.Largest(network["output"], ours), Is.LessThan(Tolerance));
    }

    /// <summary>Puts the gradients in the place of the weights, so that importing lays them out as ours are.</summary>
    private static IReadOnlyDictionary<string, NamedTensor> OriginalGradients()
    {
        JsonNode network = JsonNode.Parse(File.ReadAllText(Recorded.CurrenntPath("tiny-NSF")));
        JsonNode gradients =
            JsonNode.Parse(File.ReadAllText(Repository.Shared($"{Training}/step1-weight-gradients.json")));
        foreach ((string layer, JsonNode weights) in network["weights"].AsObject())
        {
            var flat = new Queue<float>(gradients[layer].AsArray().GetValues<float>());
            foreach (string part in new[] { "input", "bias", "internal" })
                weights[part] = new JsonArray([.. weights[part].AsArray().Select(_ => (JsonNode)flat.Dequeue())]);
        }
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["gradients.jsn"], network.ToJsonString());
        return Importer.Read(folder["gradients.jsn"]).Weights;
    }

    private float[] Gradients(Recorded tiny, MemoryMode memory)
    {
        Graph graph = tiny.Network.Feeding("source").Graph;
        using var weights = new GraphWeights(graph, Backend);
        using var pass = new TrainingPass(graph, weights, new TrainingPlan(graph, 1, tiny.Frames.Count, memory));
        Backend.Upload(tiny.Parameters, weights.Parameters);
        Backend.Upload(Repository.SharedFloats($"{Training}/step1-source.f32"), pass[graph.Find("source")]);
        Value features = tiny.Network.Inputs.Normalized;
        new InputWriter(tiny.Network, tiny.Model.Statistics, Backend).Upload(features, tiny.Frames, 0, pass[features]);

        pass.Forward(new Draws(0));
        Backend.Upload(Repository.SharedFloats($"{Training}/step1-output-gradient.f32"), pass.Gradient(graph.Output));
        pass.Backward();
        return Download(pass.Gradients);
    }
}
