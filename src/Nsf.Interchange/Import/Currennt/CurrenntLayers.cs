using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using Nsf.Formats;

namespace Nsf.Interchange;

/// <summary>
/// The layers of a <c>.jsn</c> or <c>.autosave</c> that compute something, to be taken in order. Those that only pass
/// channels on are resolved away, so neither they nor any name decides what a network is.
/// </summary>
internal sealed class CurrenntLayers
{
    /// <summary>The released NSF has 450.</summary>
    public const int MostLayers = 50_000;

    private readonly Queue<CurrenntLayer> remaining = [];
    private readonly Dictionary<string, Tap> outputs = [];

    private CurrenntLayers(CurrenntLayer[] layers)
    {
        All = layers;
        for (int i = 0; i < layers.Length; i++)
        {
            CurrenntLayer layer = layers[i];
            layer.Inputs = layer.Text("preSkipLayer") is { Length: > 0 } names
                ? Array.ConvertAll(names.Split(','), name => Find(name, layer))
                : i > 0 ? [outputs[layers[i - 1].Name]] : [];
            Tap? passed = PassedOn(layer);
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

    public Tap OutputOf(CurrenntLayer layer) => outputs[layer.Name];

    /// <summary>The next layer, which must have this type and this resolution.</summary>
    public CurrenntLayer Take(string type, int resolution)
    {
        Next.Require(Next.Type == type, $"stands where NSF has a {type}");
        Next.Require(Next.Resolution == resolution, $"has the resolution {Next.Resolution}, not {resolution}");
        return remaining.Dequeue();
    }

    /// <summary>
    /// The next layer, which must have this type and read just these inputs, at the first one's rate.
    /// </summary>
    public CurrenntLayer Take(string type, params Tap[] inputs)
    {
        CurrenntLayer layer = Take(type, inputs[0].Layer.Resolution);
        bool isSum = type == "skipadd" && layer.Inputs.Length == inputs.Length;
        layer.Require(
            isSum ? layer.Inputs.ToHashSet().SetEquals(inputs) : layer.Inputs.SequenceEqual(inputs),
            $"does not read just {string.Join(" and ", inputs.Select(input => input.Layer.Name))}");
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
            return JsonSerializer.Deserialize<Content>(text, JsonSerializerOptions.Web)!;
        }
        catch (JsonException e)
        {
            throw InputFile.Damaged($"its JSON is cut short or malformed in line {e.LineNumber + 1}");
        }
    }

    private static Tap? PassedOn(CurrenntLayer layer)
    {
        if (layer is not { Type: "skipini" or "skipadd" or "skipcat", Inputs: [Tap input] })
            return null;
        int[] slice = layer.Type == "skipcat" ? layer.Integers("preSkipLayerDim") : [0, input.Channels];
        bool copies = slice.SequenceEqual([0, layer.Size]) && layer.Size <= input.Channels;
        return copies && layer.Resolution == input.Layer.Resolution ? input with { Channels = layer.Size } : null;
    }

    private Tap Find(string name, CurrenntLayer reader) =>
        outputs.TryGetValue(name, out Tap tap) ? tap : throw reader.Refusal($"reads {name}, which is no earlier layer");

    /// <summary>An autosave's other keys, the optimiser's state among them, are passed over.</summary>
    private sealed record Content(JsonElement[]? Layers, Dictionary<string, CurrenntWeights>? Weights);
}
