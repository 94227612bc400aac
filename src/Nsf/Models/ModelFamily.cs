using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// One kind of network, which builds its graph from a recipe. Each family has a folder here and a line in
/// <see cref="Build"/>.
/// </summary>
internal abstract class ModelFamily
{
    /// <summary>From the features to the waveform.</summary>
    public abstract Graph Graph { get; }

    /// <summary>The graph that training runs, which has the same parameters as <see cref="Graph"/>.</summary>
    public virtual Graph TrainingGraph => Graph;

    /// <summary>Builds the family that a recipe asks for.</summary>
    public static ModelFamily Build(NetworkSettings settings, FeatureShape shape, NetworkInputs inputs) =>
        settings switch
        {
            { Wavenet.Output: not WavenetOutput.None } => new Wavenet(settings, shape, inputs),
            _ => new SourceFilterModel(settings, shape, inputs),
        };

    /// <summary>What training minimises: the recipe's spectral distances, unless the family has its own.</summary>
    public virtual ICriterion CreateCriterion(IReadOnlyList<LossSettings> losses, int sampleRate, IBackend backend) =>
        new Criterion(losses, sampleRate, backend);
}
