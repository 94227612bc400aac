using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Text.Json;

namespace Nsf.Recipes;

/// <summary>
/// Takes the properties of a <see cref="RecipeTable"/>, and gives back their new values. The compiler supplies each
/// property's name, and the key is that name in snake_case.
/// </summary>
/// <param name="visit">Gives a key's new value. For a list, any sequence of its items will do.</param>
internal sealed class KeyVisitor(Func<SettingKey, object?> visit)
{
    public T Of<T>(T value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        (T)Visit(name, typeof(T), value)!;

    public IReadOnlyList<T> Of<T>(IReadOnlyList<T> list, [CallerArgumentExpression(nameof(list))] string name = "") =>
        Items<T>(Visit(name, typeof(IReadOnlyList<T>), list));

    public IReadOnlyList<IReadOnlyList<T>> Of<T>(
        IReadOnlyList<IReadOnlyList<T>> lists, [CallerArgumentExpression(nameof(lists))] string name = "") =>
        Array.ConvertAll(Items<object>(Visit(name, typeof(IReadOnlyList<IReadOnlyList<T>>), lists)), Items<T>);

    /// <summary>A table, which is null if the recipe may lack it and does.</summary>
    [return: NotNullIfNotNull(nameof(table))]
    public T? Table<T>(T? table, [CallerArgumentExpression(nameof(table))] string name = "")
        where T : RecipeTable, new() => (T?)Visit(name, typeof(T), table, new T());

    public IReadOnlyList<T> Tables<T>(IReadOnlyList<T> list, [CallerArgumentExpression(nameof(list))] string name = "")
        where T : RecipeTable, new() => Items<T>(Visit(name, typeof(IReadOnlyList<T>), list, new T()));

    private static T[] Items<T>(object? list) => [.. ((IEnumerable)list!).Cast<T>()];

    private object? Visit(string property, Type type, object? value, RecipeTable? defaults = null) =>
        visit(new SettingKey(JsonNamingPolicy.SnakeCaseLower.ConvertName(property), type, value, defaults));
}
