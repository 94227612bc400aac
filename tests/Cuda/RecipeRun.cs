using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>A recipe's network with seeded weights and made-up features, to run on any back end.</summary>
internal sealed record RecipeRun
{
    private const int Seed = 3;

    private readonly Recipe recipe;
    private readonly FeatureStatistics statistics;

    public RecipeRun(Recipe recipe)
    {
        (this.recipe, Network) = (recipe, new(recipe.Network, recipe.Features.Shape));
        statistics =
            new([.. Enumerable.Repeat(Level, recipe.Dimensions), 0],
                [.. Enumerable.Repeat(1f, recipe.Dimensions), 200]);
    }

    public Network Network { get; }

    public Precision Precision { get; init; }

    public F0Source F0Source { get; init; }

    /// <summary>That of the features, at which a model that follows it makes samples as large as speech's.</summary>
    private float Level => recipe.Features.Preset == "nii" ? 3 : -3;

    public BatchShape OwnBatch => new(recipe.Training.BatchSize, recipe.Training.SegmentLength / recipe.Hop);

    public float[] Generate(IBackend backend, int frames, MemoryMode memory)
    {
        using var inference = new Inference(Network, statistics, backend, Parameters());
        Batch batch = BatchOf(new BatchShape(1, frames));
        var options = new GenerationOptions { Memory = memory, Seed = Seed, Precision = Precision };
        return inference.Generate(new FeatureFrames(batch.Spectral, batch.F0) { Source = F0Source }, options);
    }

    /// <summary>One step with Adam. Returns the gradients.</summary>
    public float[] Step(IBackend backend, BatchShape shape, MemoryMode memory)
    {
        using var tested = new Backpropagator(
            [new(Network, recipe.Losses, shape)], statistics, backend, memory, Precision);
        backend.Upload(Parameters(), tested.Parameters);
        tested.ForwardBackward(BatchOf(shape));
        float[] gradients = new float[tested.Gradients.Length];
        backend.Download(tested.Gradients, gradients);

        using DeviceBuffer mean = backend.Allocate(gradients.Length), variance = backend.Allocate(gradients.Length);
        Tensor norm = tested.Scalars with { Channels = 1 };
        backend.Run(new SumOfSquares(tested.Gradients, norm));
        var update = new Update(tested.Parameters, tested.Gradients, norm, ClipNorm: 1, LearningRate: 1e-3f);
        backend.Run(new Adam(update, Tensor.Flat(mean), Tensor.Flat(variance), Step: 1));
        return gradients;
    }

    // Jittered, since a layer that starts at zero would hide all before it.
    private float[] Parameters()
    {
        var random = new Random(Seed);
        return [.. Network.Graph.InitialParameters(Seed).Select(w => w + 0.04f * (random.NextSingle() - 0.5f))];
    }

    private Batch BatchOf(BatchShape shape)
    {
        var random = new Random(Seed);
        float[] Draw(int count, float size) =>
            [.. Enumerable.Range(0, count).Select(_ => size * (random.NextSingle() - 0.5f))];
        int frames = shape.Sequences * shape.Frames;
        float[] f0 = [.. Enumerable.Range(0, frames).Select(frame => frame % 7 == 3 ? 0 : 140 + 5f * (frame % 9))];
        float[] spectral = Array.ConvertAll(Draw(frames * recipe.Dimensions, 2), x => x + Level);
        return new Batch(spectral, f0, Draw(frames * recipe.Hop, 0.2f)) { Seed = Seed };
    }
}
