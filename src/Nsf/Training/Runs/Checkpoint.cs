using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Models;

namespace Nsf.Training;

/// <summary>A run after some step: a model file of the weights being trained, with the rest as extras.</summary>
/// <param name="Recipe">What the run was following.</param>
/// <param name="Statistics">What the network's input is normalised by.</param>
/// <param name="Trainables">The arrays of each <see cref="Trainable"/>, by its name.</param>
/// <param name="State">The rest.</param>
internal sealed record Checkpoint(
    Recipe Recipe, FeatureStatistics Statistics, Dictionary<string, SavedArrays> Trainables, RunState State)
{
    /// <summary>The weights that scored <see cref="RunState.Best"/>.</summary>
    public const string Best = "best";

    /// <summary>Version 1 differs only in that it never has more than the generator.</summary>
    private const int Version = 2;

    private const string VersionKey = "checkpoint_version", StateKey = "state", ChecksumKey = "checksum";

    /// <summary>The generator's arrays, which include <see cref="Best"/>.</summary>
    public SavedArrays Arrays => Trainables[Trainable.Generator];

    /// <summary>The <c>source</c> of a file's provenance, which names its recipe.</summary>
    public string? Source { get; private init; }

    /// <exception cref="InvalidDataException">The file is damaged, or of a later version.</exception>
    public static Checkpoint Read(string path)
    {
        (Model model, Safetensors extras) = ModelFile.ReadWithExtras(path);
        if (!int.TryParse(extras.Metadata.GetValueOrDefault(VersionKey), CultureInfo.InvariantCulture, out int version))
            throw new InvalidDataException($"{path} is a model, but not a checkpoint.");
        if (version is < 1 or > Version)
            throw LaterVersion.Error(path, "checkpoint", version, Version);
        string state = extras.Metadata.GetValueOrDefault(StateKey, "");
        if (extras.Metadata.GetValueOrDefault(ChecksumKey) != Checksum(model, extras.Tensors, state))
            throw new InvalidDataException($"{path} is damaged: its checksum does not match.");

        Graph generator = new Network(model.Recipe.Network, model.Recipe.Features.Shape).Graph;
        Dictionary<string, NamedTensor> tensors = extras.Tensors.ToDictionary();
        foreach ((string name, NamedTensor weights) in model.Weights)
            tensors[$"{Trainable.Weights}/{name}"] = weights;
        Dictionary<string, Graph> graphs = GraphsOf(model.Recipe, generator);
        Dictionary<string, SavedArrays> trainables = tensors
            .GroupBy(tensor => graphs.Keys.FirstOrDefault(tensor.Key.Split('/')[0].Equals, Trainable.Generator))
            .ToDictionary(owned => owned.Key, owned => Flatten(owned, PrefixOf(owned.Key), graphs[owned.Key], path));
        RunState stored = JsonSerializer.Deserialize(state, RunStateJson.Default.RunState)!;
        return new Checkpoint(model.Recipe, model.Statistics, trainables, stored)
        {
            Source = model.Provenance.GetValueOrDefault("source"),
        };
    }

    public void Write(string path, Graph graph, IReadOnlyDictionary<string, string> provenance)
    {
        var model = new Model(Recipe, Statistics, ModelWeights.Name(Arrays[Trainable.Weights], graph), provenance);
        Dictionary<string, Graph> graphs = GraphsOf(Recipe, graph);
        Dictionary<string, NamedTensor> tensors = [];
        foreach ((string owner, SavedArrays arrays) in Trainables)
        {
            foreach ((string array, float[] values) in arrays.Where(a => PrefixOf(owner) + a.Key != Trainable.Weights))
            {
                if (array == SoapOptimiser.State)
                {
                    tensors[PrefixOf(owner) + array] = NamedTensor.Vector(values);
                    continue;
                }
                foreach ((string name, NamedTensor tensor) in ModelWeights.Name(values, graphs[owner]))
                    tensors[$"{PrefixOf(owner)}{array}/{name}"] = tensor;
            }
        }
        string state = JsonSerializer.Serialize(State, RunStateJson.Default.RunState);
        var metadata = new Dictionary<string, string>
        {
            [VersionKey] = Version.ToString(CultureInfo.InvariantCulture),
            [StateKey] = state,
            [ChecksumKey] = Checksum(model, tensors, state),
        };
        ModelFile.Write(path, model, new Safetensors(tensors, metadata));
    }

    private static Dictionary<string, Graph> GraphsOf(Recipe recipe, Graph generator) =>
        Trainable.AllOf(recipe.Settings, generator).ToDictionary(one => one.Key, one => one.Value.Graph);

    /// <summary>What comes before the names of a trainable's tensors.</summary>
    private static string PrefixOf(string trainable) => trainable == Trainable.Generator ? "" : $"{trainable}/";

    /// <summary>Packs tensors named <c>ARRAY/PARAMETER</c> after a prefix. SOAP's state is flat already.</summary>
    private static SavedArrays Flatten(
        IEnumerable<KeyValuePair<string, NamedTensor>> tensors, string prefix, Graph graph, string path)
    {
        SavedArrays arrays = [];
        foreach (var array in tensors.GroupBy(tensor => tensor.Key[prefix.Length..].Split('/')[0]))
        {
            int start = prefix.Length + array.Key.Length + 1;
            arrays[array.Key] = array.Key == SoapOptimiser.State
                ? array.First().Value.Values
                : ModelWeights.Flatten(array.ToDictionary(one => one.Key[start..], one => one.Value), graph, path);
        }
        return arrays;
    }

    private static string Checksum(Model model, IReadOnlyDictionary<string, NamedTensor> extras, string state) =>
        Digest.Of(
        [
            state,
            Digest.Of(model.Statistics.Mean),
            Digest.Of(model.Statistics.Deviation),
            .. model.Weights.Concat(extras)
                .OrderBy(tensor => tensor.Key, StringComparer.Ordinal)
                .Select(tensor => $"{tensor.Key} {Digest.Of(tensor.Value.Values)}"),
        ]);
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower)]
[JsonSerializable(typeof(RunState))]
internal sealed partial class RunStateJson : JsonSerializerContext;
