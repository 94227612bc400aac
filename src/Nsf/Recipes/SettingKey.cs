using System.Reflection;
using System.Text.Json;

namespace Nsf.Recipes;

/// <summary>A recipe key: a settable property of a settings record, named in snake_case.</summary>
internal sealed record SettingKey(string Name, PropertyInfo Property)
{
    /// <summary>In a recipe, either of these words stands for null, which TOML lacks.</summary>
    public const string None = "none", Auto = "auto";

    /// <summary>
    /// Whether the property is a record whose keys go directly in the enclosing table, with no table of their own.
    /// </summary>
    public bool IsInline => Property.IsDefined(typeof(InlineAttribute));

    public bool IsPaperTable => Property.IsDefined(typeof(PaperTableAttribute));

    /// <summary>Whether this is the table of one model family, which other families' recipes lack.</summary>
    public bool IsFamilyTable => Property.PropertyType.IsAssignableTo(typeof(IFamilySettings));

    /// <summary>A record's keys, in the order of their declaration.</summary>
    public static IEnumerable<SettingKey> Of(Type table) =>
        table.GetProperties(BindingFlags.Public | BindingFlags.Instance)
            .Where(property => property.CanWrite)
            .OrderBy(property => property.MetadataToken)
            .Select(property => new SettingKey(JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name), property));

    /// <summary>The keys that a record's table may hold, with those of inline records in their places.</summary>
    public static IEnumerable<SettingKey> InTable(Type table) =>
        Of(table).SelectMany(key => key.IsInline ? InTable(key.Property.PropertyType) : [key]);

    /// <summary>Every dotted key that holds a value, such as <c>filter.taps</c> or <c>loss.weight</c>.</summary>
    public static IEnumerable<string> Paths(Type table) =>
        InTable(table).SelectMany(key => TableOf(key.Property.PropertyType) is { } inner
            ? Paths(inner).Select(path => $"{key.Name}.{path}")
            : [key.Name]);

    /// <summary>The record that a table, or each table of an array, is bound to; null for a plain value.</summary>
    public static Type? TableOf(Type type)
    {
        Type item = ItemOf(type) ?? type;
        return item.IsClass && item != typeof(string) ? item : null;
    }

    /// <summary>The item type of a list; null for any other type.</summary>
    public static Type? ItemOf(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyList<>)
            ? type.GenericTypeArguments[0]
            : null;

    /// <summary>An enum value as a recipe spells it, in kebab-case.</summary>
    public static string Spell(object choice) => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString()!);
}

/// <summary>See <see cref="SettingKey.IsInline"/>.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class InlineAttribute : Attribute;
