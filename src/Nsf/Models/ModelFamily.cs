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

    /// <summary>The frames on each side of a frame that <see cref="TryWriteInput"/> reads.</summary>
    public virtual int InputReach => 0;

    /// <summary>Whether F0 goes through <see cref="F0Gaps"/> before any input is computed from it.</summary>
    public virtual bool FillsF0 => false;

    /// <inheritdoc cref="Criterion.Margin"/>
    protected virtual int UnscoredSamples => 0;

    /// <summary>Builds the family that a recipe asks for.</summary>
    public static ModelFamily Build(NetworkSettings settings, FeatureShape shape, NetworkInputs inputs) =>
        settings.Family switch
        {
            SpectralStagesSettings stages => new SpectralStagesModel(stages, settings.Source, shape.Mel!),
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
        new Criterion(TrainingGraph, shape.SampleRate, frames * shape.Hop) { Margin = UnscoredSamples }.Build(losses);

    /// <summary>Gives a pass what its losses compare the output with.</summary>
    public virtual void UploadTargets(Batch batch, TrainingPass pass) =>
        pass.Backend.Upload(batch.Natural, pass[Value.Natural]);

    /// <summary>Computes one frame of an input that is the family's own, from the features of one sequence.</summary>
    /// <returns>False for the <see cref="NetworkInputs"/>, which <see cref="InputWriter"/> computes.</returns>
    public virtual bool TryWriteInput(Value input, Frames features, int frame, Span<float> values) => false;

    /// <summary>The flat parameters that a new run starts from.</summary>
    public virtual float[] StartingWeights(ulong seed) => Graph.InitialParameters(seed);
}
