using System.Runtime.InteropServices;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>The paper's WOR baseline: WORLD on the features of the paper's model, with aperiodicity added.</summary>
internal sealed class WorldSynthesizer : ISynthesizer
{
    public const string Name = "world";

    private readonly WorldVocoder world;

    public WorldSynthesizer() => world = new WorldVocoder(Recipe.SampleRate, Recipe.Hop, Recipe.Dimensions);

    public Recipe Recipe { get; } = Recipe.From(new RecipeSettings(), Name);

    public FeatureStatistics? Statistics => null;

    public int? LookAhead => null;

    public int AperiodicityBands => world.Bands;

    public Features Analyse(ISampleSource audio, CancellationToken cancellation)
    {
        Features features = FeatureExtractor.Analyse(audio, Recipe.Features, threads: 1, cancellation);
        return features.With(
            aperiodicity: FrameBlocks.Analyse(
                audio, features.F0, Recipe.Hop, world.Bands, world.Aperiodicity, cancellation));
    }

    public void Generate(
        Features features, SynthesisOptions options, SampleStore output, CancellationToken cancellation)
    {
        var frames =
            new WorldFeatures(AsArray(features.F0), AsArray(features.Spectral), AsArray(features.Aperiodicity));
        world.Synthesize(frames, options.Seed, output, cancellation);
    }

    public StreamingSynthesis OpenStream(ulong seed) => throw new InvalidOperationException("WORLD cannot stream.");

    public void Dispose()
    {
    }

    private static float[] AsArray(ReadOnlyMemory<float> values) =>
        MemoryMarshal.TryGetArray(values, out ArraySegment<float> part) && part.Count == part.Array!.Length
            ? part.Array
            : values.ToArray();
}
