using System.Text.Json;
using System.Text.Json.Nodes;
using Nsf.Models;
using Nsf.Recipes;
using static System.FormattableString;

namespace Nsf.Cli;

/// <summary>What <c>nsf info</c> says of a model, or of the model that a recipe would make.</summary>
internal sealed class ModelInfo(Recipe recipe)
{
    private readonly Network network = new Network(recipe.Network, recipe.Features.Shape).For(F0Source.Imposed);

    public Recipe Recipe => recipe;

    private IReadOnlyDictionary<string, string> Provenance { get; init; } = new Dictionary<string, string>();

    private long ParameterCount => network.Graph.Parameters.Sum(parameter => (long)parameter.Length);

    /// <summary>The keys of <c>[features]</c> that apply to its kind.</summary>
    private IEnumerable<(string Key, object Value)> FeatureKeys => recipe.Features.Keys()
        .Where(entry => entry.Value is not null)
        .Where(entry => recipe.FeatureKind == FeatureKind.Mel || entry.Name != "preset")
        .Select(entry => (entry.Name, entry.Value!));

    /// <summary>Refuses a model whose weights do not fit its recipe, as loading it would.</summary>
    public static ModelInfo Of(Model model)
    {
        var info = new ModelInfo(model.Recipe) { Provenance = model.Provenance };
        ModelWeights.Flatten(model.Weights, info.network.Graph, model.Recipe.Name);
        return info;
    }

    public string ToText()
    {
        double frameMs = 1000.0 * recipe.Hop / recipe.SampleRate, cost = network.MultiplyAddsPerSample;
        double gigaflops = 2 * cost * recipe.SampleRate / 1e9;
        List<(string Label, string Text)> rows =
        [
            ("name", recipe.Name),
            ("sample rate", $"{recipe.SampleRate} Hz"),
            ("hop", Invariant($"{recipe.Hop} samples ({frameMs:0.##} ms)")),
            ("features", recipe.Features.Description
                + (recipe.FeatureKind == FeatureKind.Mel ? ", with or without F0" : " and F0")),
            .. FeatureKeys.Where(key => key.Key is not ("sample_rate" or "hop"))
                .Select(key => ("  " + key.Key, TomlWriter.Format(key.Value).Trim('"'))),
            ("parameters", Invariant($"{ParameterCount:N0} ({ParameterCount * sizeof(float) / 1e6:0.0#} MB)")),
            ("cost", Invariant($"{cost:N0} multiply-adds a sample ({gigaflops:0.0#} GFLOP a second of speech)")),
            ("streaming", network.LookAhead is int frames
                ? Invariant($"yes, with {frames} frames ({frames * frameMs:0.#} ms) of look-ahead")
                : "no: it needs the whole utterance"),
            .. Provenance.Select(entry => (entry.Key.Replace('_', ' '), entry.Value)),
        ];
        int width = rows.Max(row => row.Label.Length) + 2;
        return string.Join('\n', rows.Select(row => Printable(row.Label.PadRight(width) + row.Text)));
    }

    public string ToJson() => new JsonObject
    {
        ["name"] = recipe.Name,
        ["sample_rate"] = recipe.SampleRate,
        ["hop"] = recipe.Hop,
        ["dimensions"] = recipe.Dimensions,
        // Strings and numbers are spelled alike in TOML and JSON.
        ["features"] = new JsonObject(
            FeatureKeys.Select(key => KeyValuePair.Create(key.Key, JsonNode.Parse(TomlWriter.Format(key.Value))))),
        ["parameters"] = ParameterCount,
        ["multiply_adds_per_sample"] = network.MultiplyAddsPerSample,
        ["look_ahead_frames"] = network.LookAhead,
        ["provenance"] =
            new JsonObject(Provenance.Select(entry => KeyValuePair.Create(entry.Key, (JsonNode?)entry.Value))),
    }.ToJsonString(new JsonSerializerOptions { WriteIndented = true });

    /// <summary>
    /// Replaces control characters. A model's text may come from anyone, and must not send escape codes to the
    /// terminal.
    /// </summary>
    private static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));
}
