using System.Collections;
using System.Globalization;
using System.Text;

namespace Nsf.Recipes;

/// <summary>
/// Writes settings records as TOML with every key spelled out, so that no later default can change them.
/// </summary>
internal static class TomlWriter
{
    /// <summary>
    /// Leaves out the tables of other families than the recipe's. The condition comes before the source, because runs
    /// keep a digest of this text.
    /// </summary>
    public static string Write(RecipeSettings settings)
    {
        var toml = new StringBuilder($"version = {RecipeReader.Version}\n");
        NetworkSettings network = settings.Network;
        string[] unused = network.Family is PaperSettings ? [] : [.. network.Paper.Keys().Select(key => key.Name)];
        WriteKeys(toml, prefix: "", [.. settings.Keys()
            .Where(key => key.Value is not null && !unused.Contains(key.Name))
            .OrderBy(key => key.Name is not ("features" or "condition"))]);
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

    private static void WriteKeys(StringBuilder toml, string prefix, List<SettingKey> keys)
    {
        // TOML needs a table's own values before the tables within it.
        foreach (SettingKey key in keys.Where(key => !key.Tables.Any()))
            toml.Append(key.Name).Append(" = ").Append(Format(key.Value)).Append('\n');
        foreach (SettingKey key in keys)
        {
            string path = prefix + key.Name;
            foreach (RecipeTable table in key.Tables)
            {
                toml.Append(key.Value is RecipeTable ? $"\n[{path}]\n" : $"\n[[{path}]]\n");
                WriteKeys(toml, path + ".", table.Keys());
            }
        }
    }

    private static string AsFloat(string number) =>
        number.All(c => c == '-' || char.IsAsciiDigit(c)) ? number + ".0" : number.ToLowerInvariant();

    private static string Quote(string text) =>
        $"\"{string.Concat(text.Select(c => c is '"' or '\\' || char.IsControl(c) ? $"\\u{(int)c:X4}" : $"{c}"))}\"";
}
