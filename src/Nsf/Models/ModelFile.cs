using System.Globalization;
using Nsf.Formats;

namespace Nsf.Models;

/// <summary>A model as one safetensors file.</summary>
/// <param name="Model">What synthesis needs.</param>
/// <param name="Extras">What a checkpoint adds to it; empty for a plain model.</param>
internal sealed record ModelFile(Model Model, Safetensors Extras)
{
    /// <summary>The file name of a training run's best model.</summary>
    public const string NameInRun = "model.safetensors";

    private const int Version = 1;
    private const string VersionKey = "nsf_model_version";
    private const string RecipeKey = "recipe";
    private const string MeanKey = "statistics/mean";
    private const string DeviationKey = "statistics/deviation";
    private const string WeightPrefix = "weights/";
    private const string ProvenancePrefix = "provenance/";
    private const string ExtraPrefix = "extra/";

    public static Model Read(string path) => ReadWithExtras(path).Model;

    public static ModelFile ReadWithExtras(string path)
    {
        if (Path.GetExtension(path).ToLowerInvariant() is ".pt" or ".ckpt" or ".jsn" or ".autosave" or ".gz"
            && File.Exists(path))
        {
            throw new InvalidDataException($"{path} is not an nsf model. Convert it first with `nsf import`.");
        }
        using FileStream stream = InputFile.Open(path);
        return Read(stream, path);
    }

    public static ModelFile Read(Stream stream, string name)
    {
        var file = Safetensors.Read(stream, name);
        CheckVersion(file, name);
        if (!file.Metadata.TryGetValue(RecipeKey, out string? toml))
            throw Damaged(name, "it has no recipe");

        var recipe = Recipe.FromStoredToml(toml, name);
        Dictionary<string, NamedTensor> weights = Under(WeightPrefix, file.Tensors);
        foreach ((string key, NamedTensor tensor) in weights)
        {
            if (!AllFinite(tensor.Values))
                throw Damaged(name, $"the weight {key} holds NaN or infinity");
        }
        FeatureStatistics statistics = ReadStatistics(file, recipe.Features.Shape.Dimensions + 1, name);
        return new ModelFile(
            new Model(recipe, statistics, weights, Under(ProvenancePrefix, file.Metadata)),
            new Safetensors(Under(ExtraPrefix, file.Tensors), Under(ExtraPrefix, file.Metadata)));
    }

    public static void Write(string path, Model model, Safetensors? extras = null)
    {
        var tensors = new Dictionary<string, NamedTensor>
        {
            [MeanKey] = NamedTensor.Vector(model.Statistics.Mean),
            [DeviationKey] = NamedTensor.Vector(model.Statistics.Deviation),
        };
        var metadata = new Dictionary<string, string>
        {
            [VersionKey] = Version.ToString(CultureInfo.InvariantCulture),
            [RecipeKey] = model.Recipe.ToToml(),
        };
        AddUnder(WeightPrefix, model.Weights, tensors);
        AddUnder(ProvenancePrefix, model.Provenance, metadata);
        if (extras is not null)
        {
            AddUnder(ExtraPrefix, extras.Tensors, tensors);
            AddUnder(ExtraPrefix, extras.Metadata, metadata);
        }
        new Safetensors(tensors, metadata).Write(path);
    }

    public static InvalidDataException Damaged(string name, string cause) =>
        new($"The model {name} is damaged: {cause}. Copy it again from its source.");

    private static void CheckVersion(Safetensors file, string name)
    {
        if (!int.TryParse(file.Metadata.GetValueOrDefault(VersionKey), CultureInfo.InvariantCulture, out int version))
            throw new InvalidDataException($"{name} is not an nsf model. Give one from `nsf train` or `nsf import`.");
        if (version != Version)
            throw LaterVersion.Error(name, "model", version, Version);
    }

    private static FeatureStatistics ReadStatistics(Safetensors file, int count, string name)
    {
        float[] Vector(string key) =>
            file.Tensors.GetValueOrDefault(key)?.Values is { } values && values.Length == count && AllFinite(values)
                ? values
                : throw Damaged(name, $"{key} is not {count} finite values");

        var statistics = new FeatureStatistics(Vector(MeanKey), Vector(DeviationKey));
        return Array.TrueForAll(statistics.Deviation, deviation => deviation > 0)
            ? statistics
            : throw Damaged(name, $"{DeviationKey} is not positive");
    }

    private static bool AllFinite(float[] values)
    {
        foreach (float value in values)
        {
            if (!float.IsFinite(value))
                return false;
        }
        return true;
    }

    private static Dictionary<string, T> Under<T>(string prefix, IReadOnlyDictionary<string, T> entries) =>
        entries.Where(entry => entry.Key.StartsWith(prefix, StringComparison.Ordinal))
            .ToDictionary(entry => entry.Key[prefix.Length..], entry => entry.Value);

    private static void AddUnder<T>(string prefix, IReadOnlyDictionary<string, T> entries, Dictionary<string, T> to)
    {
        foreach ((string key, T value) in entries)
            to.Add(prefix + key, value);
    }
}
