namespace Nsf.Recipes;

/// <summary>The recipes and the models that the build embeds from the <c>recipes</c> folder.</summary>
internal static class BundledFiles
{
    private const string Prefix = "recipes/";
    private const string RecipeExtension = ".toml";

    /// <summary>Resource names by recipe name. A build on Windows puts backslashes in the resource names.</summary>
    private static readonly Dictionary<string, string> Recipes = typeof(BundledFiles).Assembly
        .GetManifestResourceNames()
        .Where(resource => resource.EndsWith(RecipeExtension, StringComparison.Ordinal))
        .ToDictionary(resource => resource[Prefix.Length..^RecipeExtension.Length].Replace('\\', '/'));

    public static IReadOnlyList<string> RecipeNames => [.. Recipes.Keys.Order(StringComparer.Ordinal)];

    public static bool HasRecipe(string name) => Recipes.ContainsKey(name);

    public static string ReadRecipe(string name)
    {
        using var reader = new StreamReader(Open(Recipes[name]));
        return reader.ReadToEnd();
    }

    public static Stream OpenModel(string name) => Open($"{Prefix}{name}.safetensors");

    private static Stream Open(string resource) => typeof(BundledFiles).Assembly.GetManifestResourceStream(resource)!;
}
