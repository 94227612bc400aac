using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// One kind of network, which builds its graph from a recipe. Each family has a folder here and a line in
/// <see cref="Build"/>.
/// </summary>
internal abstract class ModelFamily
{
    /// <summary>The graph that generates the waveform from the features.</summary>
    public abstract Graph Graph { get; }

    /// <summary>The graph that training runs, which has the same parameters as <see cref="Graph"/>.</summary>
    public virtual Graph TrainingGraph => Graph;

    /// <inheritdoc cref="Criterion.Trim"/>
    public virtual int UnscoredSamples => 0;

    /// <summary>Builds the family that a recipe asks for.</summary>
    public static ModelFamily Build(NetworkSettings settings, FeatureShape shape, NetworkInputs inputs) =>
        settings.Family switch
        {
            SpectralStagesSettings stages => new SpectralStagesModel(stages, inputs),
            HifiGanSettings hifigan => new HifiGanModel(hifigan, settings.Source, shape, inputs),
            PaperSettings { Wavenet.Output: not WavenetOutput.None } paper => new Wavenet(paper, shape, inputs),
            PaperSettings paper => new SourceFilterModel(paper, settings.Source, shape, inputs),
            var other => throw new NotSupportedException($"No model is built from {other.GetType().Name}."),
        };

    /// <summary>
    /// <see cref="TrainingGraph"/> followed by what training minimises on segments of so many frames: the recipe's
    /// spectral distances, unless the family has a loss of its own.
    /// </summary>
    public virtual Graph WithLosses(IReadOnlyList<LossSettings> losses, FeatureShape shape, int frames) =>
        new Criterion(TrainingGraph, shape.SampleRate, frames * shape.Hop) { Trim = UnscoredSamples }.Build(losses);

    /// <summary>Gives a pass what its losses compare the output with.</summary>
    public virtual void UploadTargets(Batch batch, TrainingPass pass) =>
        pass.Backend.Upload(batch.Natural, pass[Value.Natural]);

    /// <summary>The flat parameters that a new run starts from.</summary>
    public virtual float[] StartingWeights(ulong seed) => Graph.InitialParameters(seed);
}
