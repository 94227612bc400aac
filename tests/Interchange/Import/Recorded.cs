using System.IO.Compression;
using System.Text.Json.Nodes;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>One of the authors' networks, imported, with the input and the signals that their code recorded.</summary>
internal sealed record Recorded(string Folder, Model Model, FeatureFrames Frames)
{
    public Network Network { get; init; } = new(Model.Recipe.Network, Model.Recipe.Features.Shape);

    public float[] Parameters => ModelWeights.Flatten(Model.Weights, Network.Graph, Folder);

    public float[] this[string name] => Repository.SharedFloats($"{Folder}/{name}.f32");

    public static string CurrenntPath(string name) =>
        Directory.GetFiles(Repository.Shared($"reference/currennt/{name}"), "trained_network.jsn*").Single();

    public static JsonNode CurrenntJson(string name)
    {
        string path = CurrenntPath(name);
        using Stream file = File.OpenRead(path);
        using Stream text = Path.GetExtension(path) == ".gz" ? new GZipStream(file, CompressionMode.Decompress) : file;
        return JsonNode.Parse(text);
    }

    public static string PyTorchPath(string name) => Repository.Shared($"reference/pytorch/{name}/trained_network.pt");

    public static Recorded Currennt(string name, params string[] overrides) => new(
        $"reference/currennt/{name}",
        Importer.Read(CurrenntPath(name), overrides),
        new FeatureFrames(
            Repository.SharedFloats("reference/currennt/input.mfbsp"),
            Repository.SharedFloats("reference/currennt/input.f0")));

    public static Recorded PyTorch(string name) => new(
        $"reference/pytorch/{name}",
        Importer.Read(PyTorchPath(name)),
        new FeatureFrames(
            Repository.SharedFloats($"reference/pytorch/{name}/mel.f32"),
            Repository.SharedFloats($"reference/pytorch/{name}/f0.f32")));

    /// <summary>A CURRENNT network's recorded source and, if it has a noise branch, that branch's noise.</summary>
    public (string Name, float[] Values)[] Sources(string prefix = "") =>
        Network.Settings.Paper.NoiseBranch.Merge == Merge.None
            ? [("source", this[$"{prefix}source"])]
            : [("source", this[$"{prefix}source"]), ("noise.source", this[$"{prefix}noise"])];

    /// <summary>The random draws that a PyTorch model recorded, under the names of our graph's values.</summary>
    public (string Name, float[] Values)[] Draws()
    {
        (string, float[]) noise = ("noise.draws", this["rand_noise"]);
        if (Network.Settings.Source.Kind != SourceKind.CyclicNoise)
            return [("source.initial_phase", this["rand_phase"]), ("source.draws", this["rand_sine"]), noise];

        // We draw for the longest burst. The spare draws are large, so that it shows if they are used.
        float[] burst = this["rand_burst"];
        int spare = Network.Family.Graph.Find("source.burst_draws").Channels - burst.Length;
        burst = [.. burst, .. Enumerable.Repeat(1000f, spare)];
        return [("source.burst_draws", burst), ("source.draws", this["rand_pulse"]), noise];
    }

    public Recorded WithOutput(string value) => this with { Network = Network.WithOutput(value) };

    /// <summary>Our output, with some values given in place of our own. Any it does not need are ignored.</summary>
    public float[] Generate(IBackend backend, MemoryMode memory, params (string Name, float[] Values)[] fed)
    {
        Network network = Network.WithInputs(
            [.. fed.Select(value => value.Name).Intersect(Network.Graph.Layers.Select(l => l.Outputs[0].Name))]);
        using var inference = new Inference(network, Model.Statistics, backend, Parameters);
        return inference.Generate(Frames, new GenerationOptions { Memory = memory, Supplied = fed.ToDictionary() });
    }
}
