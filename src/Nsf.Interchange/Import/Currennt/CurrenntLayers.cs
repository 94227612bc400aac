using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Unicode;
using Nsf.Formats;

namespace Nsf.Interchange;

/// <summary>
/// The layers of a <c>.jsn</c> or <c>.autosave</c>, as a queue from which the importer takes them in order. Layers that
/// only pass their input on are left out, so a network is recognised by what it computes and not by its names.
/// </summary>
internal sealed partial class CurrenntLayers
{
    /// <summary>A limit against damaged files. The released NSF has 450 layers.</summary>
    public const int MostLayers = 50_000;

    private static readonly string[] CommonAttributes =
        ["name", "type", "size", "bias", "learningRate", "resolution", "preSkipLayer"];

    private readonly Queue<CurrenntLayer> remaining = [];
    private readonly Dictionary<string, LayerOutput> outputs = [];

    private CurrenntLayers(CurrenntLayer[] layers)
    {
        All = layers;
        for (int i = 0; i < layers.Length; i++)
        {
            CurrenntLayer layer = layers[i];
            layer.Inputs = layer.Text("preSkipLayer") is { Length: > 0 } names
                ? Array.ConvertAll(names.Split(','), name => Find(name, layer))
                : i > 0 ? [outputs[layers[i - 1].Name]] : [];
            LayerOutput? passed = PassedOn(layer);
            layer.Require(outputs.TryAdd(layer.Name, passed ?? layer.Output), "has the name of an earlier layer");
            if (passed is null)
                remaining.Enqueue(layer);
        }
    }

    public IReadOnlyList<CurrenntLayer> All { get; }

    public bool IsEmpty => remaining.Count == 0;

    public CurrenntLayer Next => remaining.TryPeek(out CurrenntLayer? layer)
        ? layer
        : throw All[^1].Refusal("ends the network too early");

    public static CurrenntLayers Parse(ReadOnlySpan<byte> text)
    {
        (JsonElement[]? layers, Dictionary<string, CurrenntWeights>? weights) = Deserialize(text);
        if (layers is not { Length: > 0 and <= MostLayers })
            throw new InvalidDataException($"it has no list of 1 to {MostLayers} layers. Give a CURRENNT network.");
        if (weights is null)
            throw new InvalidDataException("it has no weights. Give trained_network.jsn or an .autosave.");
        try
        {
            return new CurrenntLayers(Array.ConvertAll(layers, layer => new CurrenntLayer(layer, weights)));
        }
        catch (InvalidOperationException)
        {
            throw InputFile.Damaged("a layer holds text that is not Unicode");
        }
    }

    public LayerOutput OutputOf(CurrenntLayer layer) => outputs[layer.Name];

    /// <summary>Takes the next layer, which must have this type and this resolution.</summary>
    public CurrenntLayer Take(string type, int resolution)
    {
        Next.Require(Next.Type == type, $"stands where NSF has a {type}");
        Next.Require(Next.Resolution == resolution, $"has the resolution {Next.Resolution}, not {resolution}");
        return remaining.Dequeue();
    }

    /// <summary>Takes the next layer, which must have this type, just these inputs, and the first one's rate.</summary>
    public CurrenntLayer Take(string type, params LayerOutput[] inputs)
    {
        CurrenntLayer layer = Take(type, inputs[0].Layer.Resolution);
        bool isSum = type == "skipadd" && layer.Inputs.Length == inputs.Length;
        layer.Require(
            isSum ? layer.Inputs.ToHashSet().SetEquals(inputs) : layer.Inputs.SequenceEqual(inputs),
            $"does not read just {string.Join(" and ", inputs.Select(input => input.Layer.Name))}");
        return layer;
    }

    /// <summary>Takes a layer that adds these outputs, in any order.</summary>
    public LayerOutput TakeSum(params LayerOutput[] terms)
    {
        CurrenntLayer sum = Take("skipadd", terms);
        sum.Require(terms.All(term => term.Channels == sum.Size), "is not as large as its inputs");
        return sum.Output;
    }

    /// <summary>Takes a layer that puts these ranges of channels side by side.</summary>
    public LayerOutput TakeConcatenation(params (LayerOutput Input, Range Channels)[] parts)
    {
        CurrenntLayer layer = Take("skipcat", [.. parts.Select(part => part.Input)]);
        (int First, int Count)[] ranges =
            [.. parts.Select(part => part.Channels.GetOffsetAndLength(part.Input.Channels))];
        int[] bounds = [.. ranges.SelectMany(range => new[] { range.First, range.First + range.Count })];
        layer.Require(
            layer.Size == ranges.Sum(range => range.Count) && layer.Integers("preSkipLayerDim").SequenceEqual(bounds),
            $"does not join just the channels {string.Join('_', bounds)}");
        return layer.Output;
    }

    /// <summary>
    /// Takes an <c>operator</c> layer. Such a layer does one of many jobs, each chosen by an attribute, so it may set
    /// only the attributes given.
    /// </summary>
    public CurrenntLayer TakeOperator(LayerOutput input, int resolution, params string[] attributes)
    {
        CurrenntLayer layer = Take("operator", resolution);
        layer.Require(layer.Inputs.SequenceEqual([input]), $"does not read just {input.Layer.Name}");
        layer.Require(layer.Size == input.Channels, "is not as large as its input");
        foreach (string attribute in layer.Attributes.Except(CommonAttributes).Except(attributes))
            layer.ExpectUnset(attribute);
        return layer;
    }

    private static Content Deserialize(ReadOnlySpan<byte> text)
    {
        text = text.StartsWith(Encoding.UTF8.Preamble) ? text[Encoding.UTF8.Preamble.Length..] : text;
        if (!text.TrimStart(" \t\r\n"u8).StartsWith("{"u8))
            throw new InvalidDataException("it is not a CURRENNT .jsn or .autosave, nor a PyTorch .pt. Give one.");
        try
        {
            // An autosave quotes paths in the encoding of the machine that wrote it.
            text = Utf8.IsValid(text) ? text : Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(text));
            return JsonSerializer.Deserialize(text, ContentJson.Default.Content)!;
        }
        catch (JsonException e)
        {
            throw InputFile.Damaged($"its JSON is cut short or malformed in line {e.LineNumber + 1}");
        }
    }

    /// <summary>The output that a layer copies, or null if the layer computes something.</summary>
    private static LayerOutput? PassedOn(CurrenntLayer layer)
    {
        if (layer is not { Type: "skipini" or "skipadd" or "skipcat", Inputs: [LayerOutput input] })
            return null;
        int[] slice = layer.Type == "skipcat" ? layer.Integers("preSkipLayerDim") : [0, input.Channels];
        bool copies = slice.SequenceEqual([0, layer.Size]) && layer.Size <= input.Channels;
        return copies && layer.Resolution == input.Layer.Resolution ? input with { Channels = layer.Size } : null;
    }

    private LayerOutput Find(string name, CurrenntLayer reader) =>
        outputs.TryGetValue(name, out LayerOutput output)
            ? output
            : throw reader.Refusal($"reads {name}, which is no earlier layer");

    /// <summary>The two keys that are read. An autosave's others, such as the optimiser's state, are ignored.</summary>
    private sealed record Content(JsonElement[]? Layers, Dictionary<string, CurrenntWeights>? Weights);

    [JsonSourceGenerationOptions(JsonSerializerDefaults.Web)]
    [JsonSerializable(typeof(Content))]
    private sealed partial class ContentJson : JsonSerializerContext;
}
