using System.Text.Json;

namespace Nsf.Recipes;

/// <summary>A key of a <see cref="RecipeTable"/>, with its value.</summary>
/// <param name="Name">The name in a recipe.</param>
/// <param name="Type">The property's type.</param>
/// <param name="Value">The property's value.</param>
/// <param name="Defaults">For a table or a list of tables, a table with no key set; otherwise null.</param>
internal sealed record SettingKey(string Name, Type Type, object? Value, RecipeTable? Defaults)
{
    /// <summary>In a recipe, either of these words stands for null, which TOML lacks.</summary>
    public const string None = "none", Auto = "auto";

    /// <summary>The tables that the key holds: none for a plain value or an absent table.</summary>
    public IEnumerable<RecipeTable> Tables =>
        Value is RecipeTable table ? [table] : Value as IEnumerable<RecipeTable> ?? [];

    /// <summary>An enum value as a recipe spells it, in kebab-case.</summary>
    public static string Spell(object choice) => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString()!);
}
