using Nsf.Formats;

namespace Nsf.Recipes;

/// <summary>Where a recipe's text is: in a file, or among the bundled ones.</summary>
/// <param name="Name">A path, or a bundled name.</param>
/// <param name="IsBundled">Whether the name is that of a bundled recipe.</param>
internal sealed record RecipeSource(string Name, bool IsBundled)
{
    /// <summary>The bundled name or the real path, which is the same however the recipe was named.</summary>
    public string Identity => IsBundled ? Name : InputFiles.RealPath(Name);

    /// <summary>
    /// Finds a recipe by name or path. A bundled name comes first, so that a run folder or a program called <c>nsf</c>
    /// cannot hide it.
    /// </summary>
    public static RecipeSource Find(string name) =>
        Bundled(name) ?? InFile(name)
            ?? throw new FileNotFoundException($"There is no recipe {name}. {Hint(name)}", name);

    /// <summary>
    /// The recipe that this one's <c>extends</c> names: a bundled one, or a path from this one's folder.
    /// </summary>
    public RecipeSource FindParent(string name)
    {
        string path = Path.Combine(Path.GetDirectoryName(Name) ?? "", name.Replace('\\', '/'));
        RecipeSource? parent = Bundled(name) ?? (IsBundled ? Bundled(BundledName(path)) : InFile(path));
        return parent
            ?? throw new InvalidDataException($"{this}: extends names {name}, which does not exist. {Hint(name)}");
    }

    public string ReadText()
    {
        if (Name.EndsWith(".safetensors", StringComparison.OrdinalIgnoreCase))
        {
            throw new InvalidDataException(
                $"{Name} is a model, not a recipe. `nsf info --toml` prints its recipe, and `nsf train --init` "
                + "fine-tunes it.");
        }
        return IsBundled ? BundledFiles.ReadRecipe(Name) : TextFile.ReadAllText(Name);
    }

    public override string ToString() => IsBundled ? $"recipe {Name}" : Name;

    private static RecipeSource? Bundled(string name) => BundledFiles.HasRecipe(name) ? new(name, true) : null;

    private static RecipeSource? InFile(string path) =>
        File.Exists(path) ? new(path, false) : File.Exists(path + ".toml") ? new(path + ".toml", false) : null;

    /// <summary>
    /// Turns a path among the bundled recipes into a name: <c>ablations/../nsf.toml</c> gives <c>nsf</c>.
    /// </summary>
    private static string BundledName(string path) =>
        Path.ChangeExtension(Path.GetRelativePath(".", path), null).Replace('\\', '/');

    private static string Hint(string name) =>
        $"Give a .toml file or a bundled name; the nearest is {Spelling.Nearest(name, BundledFiles.RecipeNames)}.";
}
