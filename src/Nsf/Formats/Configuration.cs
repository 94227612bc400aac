using System.Globalization;

namespace Nsf.Formats;

/// <summary>The keys of another toolkit's JSON or YAML file. A null value counts as absent, except to Has.</summary>
internal sealed class Configuration
{
    private readonly Dictionary<string, object?> keys;

    private Configuration(string path, Dictionary<string, object?> keys) => (Path, this.keys) = (path, keys);

    public string Path { get; }

    public static Configuration Read(string path) => new(path, ConfigurationTree.Read(path));

    /// <summary>Whether the key is there, even as null.</summary>
    public bool Has(string key) => keys.ContainsKey(key);

    public bool HasValue(string key) => keys.GetValueOrDefault(key) is not null;

    /// <summary>The keys under one of these.</summary>
    public Configuration Section(string key) =>
        new(Path, Find(key) as Dictionary<string, object?> ?? throw Fault($"has no keys under {key}"));

    /// <summary>The first section, at any depth, that has all these keys. This one counts too.</summary>
    public Configuration? SectionWith(params string[] names) => names.All(Has)
        ? this
        : keys.Values.OfType<Dictionary<string, object?>>()
            .Select(inner => new Configuration(Path, inner).SectionWith(names))
            .FirstOrDefault(found => found is not null);

    /// <summary>These keys, and over them those of a section, if there is one.</summary>
    public Configuration WithSection(string key)
    {
        Dictionary<string, object?> both = new(keys);
        foreach ((string name, object? value) in keys.GetValueOrDefault(key) as Dictionary<string, object?> ?? [])
            both[name] = value ?? both.GetValueOrDefault(name);
        return new Configuration(Path, both);
    }

    public string Text(string key, string? otherwise = null) => !HasValue(key) && otherwise is not null
        ? otherwise
        : Find(key) as string ?? throw Fault($"has no single value in {key}");

    public bool Flag(string key, bool otherwise = false) => Text(key, otherwise ? "1" : "0").ToUpperInvariant() switch
    {
        "TRUE" or "YES" or "ON" or "1" => true,
        "FALSE" or "NO" or "OFF" or "0" => false,
        _ => throw Fault($"has neither true nor false in {key}"),
    };

    public double Number(string key, double? otherwise = null) =>
        !HasValue(key) && otherwise is not null ? otherwise.Value : Number(key, Find(key));

    /// <summary>From the first of these keys that has a value.</summary>
    public int Whole(params string[] names) => Whole(names[0], Find(Array.Find(names, HasValue) ?? names[0]));

    public int[] Wholes(string key) => Items(key, Find(key), Whole);

    public int[][] ListsOfWholes(string key) => Items(key, Find(key), (_, list) => Items(key, list, Whole));

    /// <param name="fault">Starts with a verb.</param>
    public InvalidDataException Fault(string fault) =>
        new($"{Path} {fault}. Give the configuration that the model was trained with.");

    private object Find(string key) => keys.GetValueOrDefault(key) ?? throw Fault($"lacks {key}");

    private double Number(string key, object? value) =>
        double.TryParse(value as string, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number)
            ? number
            : throw Fault($"has no number in {key}");

    private int Whole(string key, object? value) =>
        int.TryParse(value as string, NumberStyles.Float, CultureInfo.InvariantCulture, out int number)
            ? number
            : throw Fault($"has no whole number in {key}");

    private T[] Items<T>(string key, object? value, Func<string, object?, T> read) => value is List<object?> list
        ? [.. list.Select(item => read(key, item))]
        : throw Fault($"has no list in {key}");
}
