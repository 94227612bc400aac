using Tomlyn;
using Tomlyn.Model;
using Tomlyn.Parsing;
using Tomlyn.Serialization;

namespace Nsf.Recipes;

/// <summary>One file's or one override's keys, and the name by which an error refers to it.</summary>
internal sealed record RecipeLayer(TomlTable Document, string Origin, bool IsBundled = false);

/// <summary>Builds settings in layers: the defaults, a recipe's ancestors, the recipe, then each override.</summary>
internal sealed class RecipeReader(string name, RecipeSettings defaults)
{
    public const int Version = 1;

    private const string VersionKey = "version";
    private const string ExtendsKey = "extends";

    private readonly KeyOrigins origins = new(name);
    private readonly List<RecipeLayer> ownLayers = [];
    private RecipeSettings settings = defaults;

    // Whether RateScaling rescaled the losses' frame sizes for a new sample rate, and no layer has replaced them since.
    private bool lossesAreScaled;

    /// <summary>The top-level keys that are about the file and are not settings.</summary>
    public static IReadOnlyList<string> Directives { get; } = [VersionKey, ExtendsKey];

    /// <summary>The settings after the last bundled layer.</summary>
    public RecipeSettings Bundled { get; private set; } = defaults;

    /// <summary>The layers that are not bundled, in order.</summary>
    public IReadOnlyList<RecipeLayer> OwnLayers => ownLayers;

    public void Read(RecipeSource source) => Read(source, []);

    /// <summary>Reads a recipe that must stand alone, such as the one in a model.</summary>
    public void ReadStored(string toml)
    {
        TomlTable document = Parse(toml, name);
        if (document.ContainsKey(ExtendsKey))
            throw new InvalidDataException($"{name}: a stored recipe cannot extend another. Copy the file again.");
        Apply(new RecipeLayer(document, name));
    }

    /// <summary>Applies <c>KEY=VALUE</c>, where the value is TOML or else a bare word.</summary>
    public void Override(string assignment)
    {
        string origin = $"--set {assignment}";
        if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } key, { Length: > 0 } text])
            throw new InvalidDataException($"{origin}: write an override as KEY=VALUE, such as filter.stages=3.");
        if (Directives.Contains(key))
            throw new InvalidDataException($"{origin}: {key} can only be set in a recipe file.");

        object value = ParseValue(text, origin);
        foreach (string part in key.Split('.').Reverse())
            value = new TomlTable { [part] = value };
        Apply(new RecipeLayer((TomlTable)value, origin));
    }

    /// <summary>
    /// Applies one layer. If it changes the sample rate, the inherited loss frames and training segment keep their
    /// durations, and not their numbers of samples.
    /// </summary>
    public void Apply(RecipeLayer layer)
    {
        var binder = new SettingsBinder(layer.Origin, origins);
        RecipeSettings next = binder.Apply(settings, layer.Document);
        if (RateOf(settings) is int before && RateOf(next) is int after && before != after)
        {
            next = binder.Apply(RateScaling.Rescale(settings, (double)after / before), layer.Document);
            lossesAreScaled = true;
        }
        lossesAreScaled &= !layer.Document.TryGetValue("loss", out object? losses) || losses is TomlTable;
        settings = next;
        if (layer.IsBundled)
            Bundled = next;
        else
            ownLayers.Add(layer);
    }

    /// <summary>
    /// Fills in what was left to be derived, and refuses values that are out of range or in conflict.
    /// </summary>
    public RecipeSettings Resolve()
    {
        // Features are derived from the preset and the rate, so those must be checked first.
        Refuse(FeatureRules.BeforeResolving(settings.Features));
        RecipeSettings resolved = settings with { Features = settings.Features.Resolve() };
        resolved = lossesAreScaled ? RateScaling.FitFrames(resolved) : resolved;
        Refuse(RecipeRules.Check(resolved));
        return resolved;
    }

    private void Refuse(IEnumerable<string?> problems)
    {
        if (problems.FirstOrDefault(problem => problem is not null) is { } first)
            throw new InvalidDataException($"{origins.Blame(first)}: {first}");
    }

    private void Read(RecipeSource source, RecipeSource[] descendants)
    {
        RecipeSource[] chain = [.. descendants, source];
        if (Array.Exists(descendants, descendant => descendant.Identity == source.Identity))
        {
            throw new InvalidDataException($"{chain[0]}: extends goes round in a cycle, "
                + $"{string.Join(" -> ", chain.Select(link => link.Name))}. Remove one of those links.");
        }

        TomlTable document = Parse(source.ReadText(), source.ToString());
        if (document.TryGetValue(ExtendsKey, out object? parent))
        {
            if (parent is not string { Length: > 0 } parentName)
                throw new InvalidDataException($"{source}: extends must be a recipe's name or path, in quotes.");
            Read(source.FindParent(parentName), chain);
            document.Remove(ExtendsKey);
        }
        Apply(new RecipeLayer(document, source.ToString(), source.IsBundled));
    }

    /// <summary>
    /// The recipe's sample rate, or null while its features are invalid, which <see cref="Resolve"/> will report.
    /// </summary>
    private static int? RateOf(RecipeSettings recipe) =>
        FeatureRules.BeforeResolving(recipe.Features).All(problem => problem is null)
            ? recipe.Features.Resolve().SampleRate
            : null;

    private static TomlTable Parse(string toml, string origin)
    {
        TomlTable document;
        try
        {
            // The serializer alone would let a repeated key pass.
            SyntaxParser.ParseStrict(toml);
            document = TomlSerializer.Deserialize(toml, RecipeToml.Default.TomlTable)!;
        }
        catch (TomlException e)
        {
            string cause = (e.Diagnostics is [var first, ..] ? first.Message : e.Message).TrimEnd('.');
            throw new InvalidDataException($"{origin}, line {e.Line}: this is not valid TOML. {cause}.", e);
        }

        if (document.Count == 0)
            throw new InvalidDataException($"{origin}: the recipe is empty. Start it with extends = \"nsf\".");
        if (document.TryGetValue(VersionKey, out object? version) && version is not (long and Version))
        {
            throw new InvalidDataException($"{origin}: version is {TomlWriter.Format(version)}, and this nsf reads "
                + $"version {Version}. Update nsf, or correct the key.");
        }
        document.Remove(VersionKey);
        return document;
    }

    private static object ParseValue(string text, string origin)
    {
        try
        {
            return TomlSerializer.Deserialize($"value = {text}", RecipeToml.Default.TomlTable)!["value"];
        }
        catch (TomlException e)
        {
            return text[0] is '[' or '{' or '"' or '\''
                ? throw new InvalidDataException(
                    $"{origin}: the value is not valid TOML. Check its quotes and brackets.", e)
                : text;
        }
    }
}

[TomlSerializable(typeof(TomlTable))]
internal sealed partial class RecipeToml : TomlSerializerContext;
