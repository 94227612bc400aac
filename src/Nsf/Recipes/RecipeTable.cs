namespace Nsf.Recipes;

/// <summary>A settings record, which is one table of a recipe. Its settable properties are the table's keys.</summary>
internal abstract record RecipeTable
{
    /// <summary>
    /// Passes each key through the visitor, and makes a table of what comes back. This is the list of keys by which
    /// recipes are read, written and compared. Digests of stored recipes depend on its order.
    /// </summary>
    public abstract RecipeTable Visit(KeyVisitor keys);

    public List<SettingKey> Keys()
    {
        List<SettingKey> keys = [];
        Visit(new KeyVisitor(key =>
        {
            keys.Add(key);
            return key.Value;
        }));
        return keys;
    }

    /// <summary>Every dotted key that can hold a value, such as <c>filter.taps</c> or <c>loss.weight</c>.</summary>
    public IEnumerable<string> Paths() =>
        Keys().SelectMany(key => key.Defaults?.Paths().Select(path => $"{key.Name}.{path}") ?? [key.Name]);
}
