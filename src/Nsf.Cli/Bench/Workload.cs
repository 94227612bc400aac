using Nsf.Models;

namespace Nsf.Cli;

/// <summary>
/// A recipe's untrained network, with made-up input. The work depends on neither weights nor features.
/// </summary>
internal sealed class Workload
{
    private const float MeanHz = 160, SwingHz = 40, SpeechLevel = 0.1f;

    /// <summary>The first 35 of every 50 frames are voiced, which is about the proportion in speech.</summary>
    private const int Syllable = 50, VoicedFrames = 35;

    public Workload(Recipe recipe, ulong seed = 0)
    {
        (Recipe, Network) = (recipe, new Network(recipe.Network, recipe.Features.Shape));
        Parameters = Network.Graph.InitialParameters(seed);
        Statistics = new FeatureStatistics(
            [.. new float[recipe.Dimensions], MeanHz], [.. Enumerable.Repeat(1f, recipe.Dimensions), SwingHz]);
    }

    public Recipe Recipe { get; }

    public Network Network { get; }

    public float[] Parameters { get; }

    public FeatureStatistics Statistics { get; }

    /// <summary>
    /// Counts two operations for each multiply-add of a direct convolution, whatever method the engine uses.
    /// </summary>
    public double GenerationFlopsPerSample => 2 * Network.MultiplyAddsPerSample;

    /// <summary>
    /// The backward pass has two products for each one of the forward pass. Discriminators then run forwards once more
    /// on both kinds of speech, and find the input's gradient for one kind.
    /// </summary>
    public double TrainingFlopsPerSample => 3 * GenerationFlopsPerSample + (3 + 1.5) * 2
        * (Objective.DiscriminatorPlans(MemoryMode.Normal).FirstOrDefault()?.Graph.MultiplyAddsPerSample ?? 0);

    public Objective Objective => new(Network, Recipe.Losses, BatchShape, Recipe.Settings.Adversarial);

    /// <summary>The recipe's batch size, and its segment length in frames.</summary>
    public BatchShape BatchShape =>
        new(Recipe.Training.BatchSize, (Recipe.Training.SegmentLength - 1) / Recipe.Hop + 1);

    public Model ToModel() =>
        new(Recipe, Statistics, ModelWeights.Name(Parameters, Network.Graph), new Dictionary<string, string>());

    public FeatureFrames Utterance(double seconds)
    {
        int frames = Math.Max((int)Math.Round(seconds * Recipe.SampleRate / Recipe.Hop), 1);
        return new FeatureFrames(Noise(frames * Recipe.Dimensions, 1), Melody(frames));
    }

    public Batch Batch()
    {
        int frames = BatchShape.Sequences * BatchShape.Frames;
        return new Batch(Noise(frames * Recipe.Dimensions, 1), Melody(frames), Noise(frames * Recipe.Hop, SpeechLevel));
    }

    private static float[] Melody(int frames) =>
    [
        .. Enumerable.Range(0, frames)
            .Select(b => b % Syllable < VoicedFrames ? MeanHz + SwingHz * MathF.Sin((float)b / Syllable) : 0),
    ];

    private static float[] Noise(int count, float bound)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, count).Select(_ => bound * (2 * random.NextSingle() - 1))];
    }
}
