using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>A trained network: all that a model file holds.</summary>
/// <param name="Recipe">The resolved recipe, including the definition of the features.</param>
/// <param name="Statistics">What its input is normalised by.</param>
/// <param name="Weights">The weights, by the names of the graph's parameters.</param>
/// <param name="Provenance">Where it came from, as <c>nsf info</c> shows it: snake_case keys, values in words.</param>
internal sealed record Model(
    Recipe Recipe,
    FeatureStatistics Statistics,
    IReadOnlyDictionary<string, NamedTensor> Weights,
    IReadOnlyDictionary<string, string> Provenance)
{
    /// <summary>This model for the log-mels that <c>--mel</c> names.</summary>
    public Model WithMel(string mel) => In(ToolkitMels.Find(mel), mel);

    /// <summary>This model for log-mels of a convention, which <paramref name="origin"/> names in an error.</summary>
    public Model In(FeatureSettings convention, string origin)
    {
        if (Recipe.Network.TakesAnyConvention)
        {
            Recipe recipe = Recipe.In(convention, origin);
            FeatureStatistics statistics = Statistics.Converted(Recipe.Features.Mel, recipe.Features.Mel);
            return this with { Recipe = recipe, Statistics = statistics };
        }
        if (Recipe.FeatureKind == FeatureKind.Mel && Recipe.Features.Mel == convention.Mel)
            return this;
        throw new InvalidDataException(
            $"The model {Recipe.Name} takes only its own features, {Recipe.Features.Description}, and not those of "
            + $"{origin}. The bundled model universal takes any log-mels.");
    }
}
