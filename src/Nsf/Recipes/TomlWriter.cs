using System.Collections;
using System.Globalization;
using System.Text;

namespace Nsf.Recipes;

/// <summary>
/// Writes settings records as TOML with every key spelled out, so that no later default can change them.
/// </summary>
internal static class TomlWriter
{
    public static string Write(RecipeSettings settings)
    {
        var toml = new StringBuilder($"version = {RecipeReader.Version}\n");
        WriteTable(toml, settings, prefix: "");
        return toml.ToString();
    }

    public static string Format(object? value) => value switch
    {
        null => Quote(SettingKey.None),
        bool flag => flag ? "true" : "false",
        string text => Quote(text),
        Enum => Quote(SettingKey.Spell(value)),
        double or float => AsFloat(Convert.ToString(value, CultureInfo.InvariantCulture)!),
        IEnumerable items => $"[{string.Join(", ", items.Cast<object>().Select(Format))}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture)!,
    };

    /// <summary>A record's keys with their values, those of inline records in their places.</summary>
    public static IEnumerable<(SettingKey Key, object? Value)> Entries(object settings) =>
        SettingKey.Of(settings.GetType()).Where(key => Applies(key, settings)).SelectMany(key => key.IsInline
            ? Entries(key.Property.GetValue(settings)!)
            : [(key, key.Property.GetValue(settings))]);

    /// <summary>False for the tables of other model families than the recipe's.</summary>
    private static bool Applies(SettingKey key, object settings) => key.IsPaperTable
        ? !((NetworkSettings)settings).FamilyTables.Any()
        : !key.IsFamilyTable || key.Property.GetValue(settings) is not null;

    private static void WriteTable(StringBuilder toml, object settings, string prefix)
    {
        // TOML needs a table's own values before the tables within it.
        var entries = Entries(settings).ToLookup(entry =>
            SettingKey.TableOf(entry.Key.Property.PropertyType) is null || entry.Value is ICollection { Count: 0 });
        foreach ((SettingKey key, object? value) in entries[true])
            toml.Append(key.Name).Append(" = ").Append(Format(value)).Append('\n');
        foreach ((SettingKey key, object? value) in entries[false])
        {
            string path = prefix + key.Name;
            foreach (object table in value as IEnumerable ?? new[] { value })
            {
                toml.Append(value is IEnumerable ? $"\n[[{path}]]\n" : $"\n[{path}]\n");
                WriteTable(toml, table, path + ".");
            }
        }
    }

    private static string AsFloat(string number) =>
        number.All(c => c == '-' || char.IsAsciiDigit(c)) ? number + ".0" : number.ToLowerInvariant();

    private static string Quote(string text) =>
        $"\"{string.Concat(text.Select(c => c is '"' or '\\' || char.IsControl(c) ? $"\\u{(int)c:X4}" : $"{c}"))}\"";
}
