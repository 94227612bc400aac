using System.Collections;
using System.Globalization;
using Tomlyn.Model;

namespace Nsf.Recipes;

/// <summary>Lays one TOML document over settings records. Tables merge, and lists are replaced.</summary>
/// <param name="origin">The file or override that the document came from.</param>
/// <param name="origins">Is told of each key that is set.</param>
internal sealed class SettingsBinder(string origin, KeyOrigins origins)
{
    public RecipeSettings Apply(RecipeSettings settings, TomlTable document) =>
        (RecipeSettings)BindTable(settings, document, prefix: "");

    private RecipeTable BindTable(RecipeTable inherited, TomlTable table, string prefix)
    {
        string[] known = [.. inherited.Keys().Select(key => key.Name)];
        if (table.Keys.FirstOrDefault(name => !known.Contains(name)) is { } unknown)
            throw Error($"there is no key {prefix}{unknown}. Did you mean {Suggest(prefix, unknown, known)}?");
        return inherited.Visit(new KeyVisitor(key => table.TryGetValue(key.Name, out object? given)
            ? Bind(key with { Name = prefix + key.Name }, given)
            : key.Value));
    }

    /// <summary>The new value of a key, which comes with its dotted name and the value that it inherits.</summary>
    private object? Bind(SettingKey key, object given)
    {
        string name = key.Name;
        origins.Record(name, origin);
        if (Nullable.GetUnderlyingType(key.Type) is { } underlying)
            return given is SettingKey.None or SettingKey.Auto ? null : BindValue(underlying, given, name);
        if (key.Type.GenericTypeArguments is [Type item])
            return BindList(key, item, given);
        if (key.Defaults is null)
            return BindValue(key.Type, given, name);
        return given is TomlTable table
            ? BindTable((RecipeTable?)key.Value ?? key.Defaults, table, name + ".")
            : throw Error($"{name} is a table. Write [{name}] above its keys, or set one as {name}.KEY=VALUE.");
    }

    private List<object?> BindList(SettingKey list, Type type, object given)
    {
        SettingKey item = list with { Type = type, Value = null };
        return given switch
        {
            TomlTable edits => EditItems(item, [.. (list.Value as IEnumerable)?.Cast<object?>() ?? []], edits),
            TomlArray or TomlTableArray => [.. ((IEnumerable)given).Cast<object>()
                .Select((value, i) => Bind(item with { Name = $"{list.Name}.{i + 1}" }, value))],
            _ => [Bind(item, given)],
        };
    }

    /// <summary><c>loss.2.weight = 0.5</c> changes the second item and keeps the rest.</summary>
    private List<object?> EditItems(SettingKey item, List<object?> values, TomlTable edits)
    {
        string key = item.Name;
        foreach ((string name, object edit) in edits)
        {
            int number = int.TryParse(name, CultureInfo.InvariantCulture, out int parsed) ? parsed : 0;
            if (number < 1 || number > values.Count)
            {
                throw Error($"{key} is a list of {values.Count}, with no item \"{name}\". Give the whole list "
                    + $"(a list of tables as [[{key}]]), or change one item by its number, as in {key}.1.");
            }
            values[number - 1] = Bind(item with { Name = $"{key}.{number}", Value = values[number - 1] }, edit);
        }
        return values;
    }

    private object BindValue(Type type, object given, string key) => type.IsEnum
        ? BindChoice(type, given, key)
        : (Type.GetTypeCode(type), given) switch
        {
            (TypeCode.Boolean, bool) or (TypeCode.String, string) => given,
            (TypeCode.Boolean, _) => throw Mismatch(key, given, "true or false"),
            (TypeCode.String, _) => throw Mismatch(key, given, "text in quotes"),
            (TypeCode.Double or TypeCode.Single, long or double) => ToNumber(type, given, key, "a finite number"),
            (TypeCode.Double or TypeCode.Single, _) => throw Mismatch(key, given, "a number"),
            (_, long) => ToNumber(type, given, key, "a whole number within range"),
            (_, double real) when double.IsInteger(real) => ToNumber(type, given, key, "a whole number within range"),
            _ => throw Mismatch(key, given, "a whole number"),
        };

    private object ToNumber(Type type, object given, string key, string expected)
    {
        try
        {
            return given is double real && !float.IsFinite((float)real)
                ? throw Mismatch(key, given, expected)
                : Convert.ChangeType(given, type, CultureInfo.InvariantCulture);
        }
        catch (OverflowException)
        {
            throw Mismatch(key, given, expected);
        }
    }

    private object BindChoice(Type type, object given, string key)
    {
        object[] choices = [.. Enum.GetNames(type).Select(name => Enum.Parse(type, name))];
        return Array.Find(choices, choice => SettingKey.Spell(choice).Equals(given))
            ?? throw Mismatch(key, given, "one of " + string.Join(", ", choices.Select(TomlWriter.Format)));
    }

    /// <summary>The same name in another table if there is one, or else the nearest name in this one.</summary>
    private static string Suggest(string prefix, string unknown, string[] known)
    {
        string[] elsewhere = [.. new RecipeSettings().Paths()
            .Where(path => path.EndsWith("." + unknown, StringComparison.Ordinal))];
        return elsewhere.Length > 0
            ? string.Join(" or ", elsewhere)
            : prefix + Spelling.Nearest(unknown, prefix == "" ? [.. known, .. RecipeReader.Directives] : known);
    }

    private InvalidDataException Mismatch(string key, object given, string expected) =>
        Error($"{key} is {(given is TomlObject ? "a list or a table" : TomlWriter.Format(given))}, "
            + $"but must be {expected}.");

    private InvalidDataException Error(string sentence) => new($"{origin}: {sentence}");
}
