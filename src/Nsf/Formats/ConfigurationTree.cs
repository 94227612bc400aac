using System.Text.Json;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Nsf.Formats;

/// <summary>
/// Reads JSON or YAML, under the same limits, as inert values: null, a string for any other scalar, a list or a
/// dictionary. Tags are ignored, and an alias shares its anchor's value.
/// </summary>
internal sealed partial class ConfigurationTree
{
    /// <summary>The depth is the JSON reader's own limit. The count takes an alias as all that it stands for.</summary>
    private const int MostDepth = 64, MostValues = 100_000, MostCharacters = 4 << 20;

    private readonly Dictionary<AnchorName, (object? Value, int Count)> anchors = [];
    private readonly string path;
    private int count;

    private ConfigurationTree(string path) => this.path = path;

    /// <summary>The file's keys. It is JSON if its name ends in <c>.json</c>.</summary>
    public static Dictionary<string, object?> Read(string path)
    {
        string text = TextFile.ReadAllText(path);
        var tree = new ConfigurationTree(path);
        if (text.Length > MostCharacters)
            throw tree.Unreadable($"it is over {MostCharacters >> 20} MB");
        object? root = path.EndsWith(".json", StringComparison.OrdinalIgnoreCase) ? tree.Json(text) : tree.Yaml(text);
        return root as Dictionary<string, object?> ?? throw tree.Unreadable("it holds no keys");
    }

    private object? Json(string text)
    {
        try
        {
            // Python writes NaN and Infinity as bare words, and Coqui's older files have comments.
            text = StringOrNonFinite().Replace(text, word => word.Value[0] == '"' ? word.Value : $"\"{word}\"");
            using var document = JsonDocument.Parse(text, new JsonDocumentOptions
            {
                CommentHandling = JsonCommentHandling.Skip,
                AllowTrailingCommas = true,
                MaxDepth = MostDepth,
            });
            return Value(document.RootElement);
        }
        catch (JsonException e)
        {
            throw Unreadable($"line {e.LineNumber + 1} is not valid JSON, or is nested over {MostDepth} deep");
        }
        catch (InvalidOperationException)
        {
            throw Unreadable("a string in it is not valid Unicode");
        }
    }

    private object? Value(JsonElement element)
    {
        Count(1);
        return element.ValueKind switch
        {
            JsonValueKind.Object => Keys(element.EnumerateObject().Select(key => (key.Name, Value(key.Value)))),
            JsonValueKind.Array => element.EnumerateArray().Select(Value).ToList(),
            JsonValueKind.Null => null,
            _ => element.ToString(),
        };
    }

    private object? Yaml(string text)
    {
        var parser = new Parser(new StringReader(text));
        try
        {
            parser.Consume<StreamStart>();
            return parser.TryConsume<DocumentStart>(out _) ? Value(parser, depth: 1) : null;
        }
        catch (Exception e) when (e is YamlException or InvalidOperationException or ArgumentException)
        {
            long line = (e as YamlException)?.Start.Line ?? parser.Current?.End.Line ?? 1;
            throw Unreadable($"it is not valid YAML near line {line}");
        }
    }

    private object? Value(Parser parser, int depth)
    {
        if (parser.TryConsume<AnchorAlias>(out AnchorAlias? alias))
        {
            if (!anchors.TryGetValue(alias.Value, out (object? Value, int Count) anchor))
                throw Unreadable($"the alias in line {alias.Start.Line} has no whole value before it");
            Count(anchor.Count);
            return anchor.Value;
        }
        NodeEvent node = parser.Consume<NodeEvent>();
        if (depth > MostDepth)
            throw Unreadable($"line {node.Start.Line} is nested over {MostDepth} deep");
        int before = count;
        Count(1);
        object? value = node switch
        {
            Scalar { Style: ScalarStyle.Plain, Value: "" or "~" or "null" or "Null" or "NULL" } => null,
            Scalar scalar => scalar.Value,
            SequenceStart => Until<SequenceEnd>(parser, depth + 1),
            _ => Keys(Until<MappingEnd>(parser, depth + 1).Chunk(2)
                .Where(pair => pair[0] is string).Select(pair => ((string)pair[0]!, pair[1]))),
        };
        if (!node.Anchor.IsEmpty)
            anchors[node.Anchor] = (value, count - before);
        return value;
    }

    private List<object?> Until<TEnd>(Parser parser, int depth)
        where TEnd : ParsingEvent
    {
        List<object?> values = [];
        while (!parser.TryConsume<TEnd>(out _))
            values.Add(Value(parser, depth));
        return values;
    }

    /// <summary>YAML's merge key, <c>&lt;&lt;</c>, brings in the keys that a dictionary does not have itself.</summary>
    private Dictionary<string, object?> Keys(IEnumerable<(string Key, object? Value)> pairs)
    {
        var keys = new Dictionary<string, object?>();
        foreach ((string key, object? value) in pairs)
        {
            if (!keys.TryAdd(key, value))
                throw Unreadable($"it has the key {key} twice");
        }
        if (keys.Remove("<<", out object? merged))
        {
            var sources = (merged as List<object?> ?? [merged]).OfType<Dictionary<string, object?>>();
            foreach ((string key, object? value) in sources.SelectMany(source => source))
                keys.TryAdd(key, value);
        }
        return keys;
    }

    private void Count(int values)
    {
        if ((count += values) > MostValues)
            throw Unreadable($"it stands for over {MostValues} values");
    }

    private InvalidDataException Unreadable(string cause) =>
        new($"{path} cannot be read: {cause}. Copy it again from its source.");

    [GeneratedRegex(@"""(\\.|[^""\\\n])*""?|NaN|-?Infinity")]
    private static partial Regex StringOrNonFinite();
}
