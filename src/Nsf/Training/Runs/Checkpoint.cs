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
/// <param name="Arrays">Flat: the <see cref="Stepper"/>'s state, and <see cref="Best"/>.</param>
/// <param name="State">The rest.</param>
internal sealed record Checkpoint(
    Recipe Recipe, FeatureStatistics Statistics, IReadOnlyDictionary<string, float[]> Arrays, RunState State)
{
    /// <summary>The weights that scored <see cref="RunState.Best"/>.</summary>
    public const string Best = "best";

    private const int Version = 1;
    private const string VersionKey = "checkpoint_version", StateKey = "state", ChecksumKey = "checksum";

    /// <summary>The <c>source</c> of a file's provenance, which names its recipe.</summary>
    public string? Source { get; private init; }

    /// <exception cref="InvalidDataException">The file is damaged, or of a later version.</exception>
    public static Checkpoint Read(string path)
    {
        (Model model, Safetensors extras) = ModelFile.ReadWithExtras(path);
        if (!int.TryParse(extras.Metadata.GetValueOrDefault(VersionKey), CultureInfo.InvariantCulture, out int version))
            throw new InvalidDataException($"{path} is a model, but not a checkpoint.");
        if (version != Version)
            throw LaterVersion.Error(path, "checkpoint", version, Version);
        string state = extras.Metadata.GetValueOrDefault(StateKey, "");
        if (extras.Metadata.GetValueOrDefault(ChecksumKey) != Checksum(model, extras.Tensors, state))
            throw new InvalidDataException($"{path} is damaged: its checksum does not match.");

        Graph graph = new Network(model.Recipe.Network, model.Recipe.Features.Shape).Graph;
        Dictionary<string, float[]> arrays = extras.Tensors
            .Where(tensor => tensor.Key != SoapOptimiser.State)
            .GroupBy(tensor => tensor.Key.Split('/')[0])
            .ToDictionary(array => array.Key, array => ModelWeights.Flatten(
                array.ToDictionary(tensor => tensor.Key[(array.Key.Length + 1)..], t => t.Value), graph, path));
        arrays[Stepper.Weights] = ModelWeights.Flatten(model.Weights, graph, path);
        if (extras.Tensors.TryGetValue(SoapOptimiser.State, out NamedTensor? soap))
            arrays[SoapOptimiser.State] = soap.Values;
        RunState stored = JsonSerializer.Deserialize(state, RunStateJson.Default.RunState)!;
        return new Checkpoint(model.Recipe, model.Statistics, arrays, stored)
        {
            Source = model.Provenance.GetValueOrDefault("source"),
        };
    }

    public void Write(string path, Graph graph, IReadOnlyDictionary<string, string> provenance)
    {
        var model = new Model(Recipe, Statistics, ModelWeights.Name(Arrays[Stepper.Weights], graph), provenance);
        Dictionary<string, NamedTensor> tensors = Arrays
            .Where(array => array.Key is not (Stepper.Weights or SoapOptimiser.State))
            .SelectMany(array => ModelWeights.Name(array.Value, graph), (array, t) => ($"{array.Key}/{t.Key}", t.Value))
            .ToDictionary();
        if (Arrays.TryGetValue(SoapOptimiser.State, out float[]? soap))
            tensors[SoapOptimiser.State] = new NamedTensor([soap.Length], soap);
        string state = JsonSerializer.Serialize(State, RunStateJson.Default.RunState);
        var metadata = new Dictionary<string, string>
        {
            [VersionKey] = Version.ToString(CultureInfo.InvariantCulture),
            [StateKey] = state,
            [ChecksumKey] = Checksum(model, tensors, state),
        };
        ModelFile.Write(path, model, new Safetensors(tensors, metadata));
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
