using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>One of the authors' networks, imported, with the input and the signals that their code recorded.</summary>
internal sealed record Recorded(string Folder, Model Model, Frames Frames)
{
    public Network Network { get; init; } = new(Model.Recipe.Network, Model.Recipe.Features.Shape);

    public float[] Parameters => ModelWeights.Flatten(Model.Weights, Network.Graph, Folder);

    public float[] this[string name] => Repository.SharedFloats($"{Folder}/{name}.f32");

    public static string CurrenntPath(string name) =>
        Directory.GetFiles(Repository.Shared($"reference/currennt/{name}"), "trained_network.jsn*").Single();

    public static string PyTorchPath(string name) => Repository.Shared($"reference/pytorch/{name}/trained_network.pt");

    public static Recorded Currennt(string name, params string[] overrides) => new(
        $"reference/currennt/{name}",
        Importer.Read(CurrenntPath(name), overrides),
        new Frames(
            Repository.SharedFloats("reference/currennt/input.mfbsp"),
            Repository.SharedFloats("reference/currennt/input.f0")));

    public static Recorded PyTorch(string name) => new(
        $"reference/pytorch/{name}",
        Importer.Read(PyTorchPath(name)),
        new Frames(
            Repository.SharedFloats($"reference/pytorch/{name}/mel.f32"),
            Repository.SharedFloats($"reference/pytorch/{name}/f0.f32")));

    public Recorded Reading(string value) => this with { Network = Network.Reading(value) };

    /// <summary>Our output, with some values given in place of our own.</summary>
    public float[] Generate(IBackend backend, MemoryMode memory, params (string Name, float[] Values)[] fed)
    {
        Network network = Network.Feeding([.. fed.Select(value => value.Name)]);
        using var generator = new Generator(network, Model.Statistics, backend, Parameters);
        return generator.Generate(Frames, new GenerationOptions { Memory = memory, Fed = fed.ToDictionary() });
    }
}
