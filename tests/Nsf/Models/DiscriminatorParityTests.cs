using System.Text.Json;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>
/// The discriminators beside <c>tools/adversarial_peer.py</c>, which states them in PyTorch and float64.
/// </summary>
internal sealed class DiscriminatorParityTests
{
    private const int Sequences = 2;

    /// <summary>Relative to a loss, or to the length of each tensor's gradient.</summary>
    private const double Tolerance = 1e-4;

    // The longer segments make images so large that the CPU takes them one at a time.
    [TestCase(20_001, "periods=[2,7,11]", "period_channels=[3,8,20]", "resolution_channels=5",
        "resolutions=[[128,25,61],[512,50,240]]", TestName = "At_small_widths_losses_and_gradients_are_PyTorchs")]
    [TestCase(1024, "weight=1", TestName = "At_the_published_widths_losses_and_gradients_are_PyTorchs")]
    public void Losses_and_gradients_are_PyTorchs(int samples, params string[] keys)
    {
        AdversarialSettings settings =
            Recipe.Load("nsf", keys.Select(key => $"adversarial.{key}")).Settings.Adversarial;
        Graph layout = DiscriminatorGraph.Layout(settings);
        var random = new Random(1);
        float[] weights = [.. layout.InitialParameters(seed: 1).Select(w => w + 0.02f * (random.NextSingle() - 0.5f))];
        Dictionary<string, NamedTensor> given = ModelWeights.Name(weights, layout);
        foreach ((string name, string file) in new[] { ("natural", "austen-0870"), ("generated", "austen-0920") })
        {
            float[] speech = Audio.Load(TinyModel.Speech(file)).Samples[10_000..];
            given[name] = new([Sequences, samples], speech[..(Sequences * samples)]);
        }

        Dictionary<string, float[]> ours = [];
        foreach (Player player in Enum.GetValues<Player>())
            Differentiate(DiscriminatorGraph.Build(settings, new(samples), player), player, weights, given, ours);
        using var folder = new TemporaryFolder();
        new Safetensors(given, new Dictionary<string, string>()).Write(folder["given"]);
        string sizes = JsonSerializer.Serialize(settings.Keys().ToDictionary(key => key.Name, key => key.Value));
        string script = Path.Combine(Repository.Root, "tools", "adversarial_peer.py");
        PeerPython.Run(script, "differentiate", sizes, folder["given"], folder["found"]);

        using FileStream found = File.OpenRead(folder["found"]);
        IReadOnlyDictionary<string, NamedTensor> theirs = Safetensors.Read(found, "found").Tensors;
        Assert.That(ours.Keys, Is.EquivalentTo(theirs.Keys));
        (double error, string worst) = ours.Max(
            one => (Difference.RelativeL2(theirs[one.Key].Values, one.Value), one.Key));
        TestContext.Out.WriteLine($"The largest error of {ours.Count} tensors is {error:G2}, in {worst}.");
        Assert.That(error, Is.LessThan(Tolerance), worst);
    }

    /// <summary>
    /// Finds one player's loss and gradients, and adds every layer's features to what the peer is given.
    /// </summary>
    private static void Differentiate(
        Graph graph, Player player, float[] weights, Dictionary<string, NamedTensor> given,
        Dictionary<string, float[]> ours)
    {
        using IBackend backend = CpuBackend.Create(threads: 1);
        using var memory = new OwnedBuffers(backend);
        graph =
            graph with { OtherOutputs = [.. graph.Layers.OfType<Convolution2dLayer>().Select(l => l.Output.Value)] };
        Value variable = player == Player.Generator ? DiscriminatorGraph.Generated : null;
        var plan = new TrainingPlan(graph, Sequences, frames: 1, MemoryMode.Normal, variable);
        var tensors = TrainedTensors.Allocate(graph, memory);
        var pass = new TrainingPass(
            backend, new GraphWeights(graph, memory, tensors.Parameters), plan,
            new TrainingMemory(memory.Allocate(plan.ArenaLength), tensors.Gradients, tensors.Losses));
        backend.Upload(weights, tensors.Parameters);
        foreach (Value input in graph.Inputs)
            backend.Upload(given[input.Name].Values, pass[input]);

        pass.Forward(draws: default);
        pass.Backward();

        ours[variable is null ? "discriminator_loss" : "generator_loss"] = [backend.Download(tensors.Losses).Sum()];
        if (variable is not null)
        {
            ours[variable.Name] = backend.Download(pass.Gradient(variable));
            return;
        }
        foreach (Parameter parameter in graph.Parameters)
            ours[parameter.Name] = backend.Download(pass.Gradient(parameter));
        foreach (Value features in graph.OtherOutputs)
            given[features.Name] = NamedTensor.Vector(backend.Download(pass[features]));
    }
}
