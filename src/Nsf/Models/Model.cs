using Nsf.Formats;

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
    IReadOnlyDictionary<string, string> Provenance);
