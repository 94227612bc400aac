using Nsf.Models;
using Nsf.Synthesis;

namespace Nsf.Tests;

/// <summary>An untrained model that runs in no time, with the statistics of real speech.</summary>
internal static class TinyModel
{
    private static readonly string[] Sizes =
    [
        "features.kind=mel", "condition.lstm_units=0", "condition.convolutions=[7]", "filter.stages=1",
        "filter.layers=3",
        "filter.channels=8", "filter.gate_channels=4", "filter.skip_channels=8", "filter.head_channels=4",
    ];

    /// <summary>A recording of the sample speech, at 16 kHz.</summary>
    public static string Speech(string name = "cards-1") =>
        Path.Combine(Repository.Root, "recipes", "sample-speech", name + ".wav");

    /// <summary>It takes log-mels and can stream, unless the overrides say otherwise.</summary>
    public static Model Create(params string[] overrides) => Create(Recipe.Load("nsf", [.. Sizes, .. overrides]));

    public static Model Create(Recipe recipe)
    {
        Engine.Graph graph = new Network(recipe.Network, recipe.Features.Shape).Graph;
        Features speech = FeatureExtractor.Extract(Audio.Load(Speech("austen-0880")).Waveform, recipe.Features);
        return new Model(
            recipe, StatisticsOf(speech), ModelWeights.Name(graph.InitialParameters(seed: 1), graph),
            new Dictionary<string, string> { ["made_by"] = "a test" });
    }

    public static string Write(TemporaryFolder folder, params string[] overrides)
    {
        ModelFile.Write(folder["model.safetensors"], Create(overrides));
        return folder["model.safetensors"];
    }

    public static Vocoder Load(params string[] overrides) =>
        new(new NetworkSynthesizer(Create(overrides), new CpuDevice(1)));

    public static FeatureStatistics StatisticsOf(params Features[] utterances)
    {
        int width = utterances[0].Dimensions;
        float[][] rows = [.. utterances.SelectMany(features => features.Spectral.ToArray().Chunk(width))];
        float[][] tracks =
        [
            .. Enumerable.Range(0, width).Select(d => Array.ConvertAll(rows, row => row[d])),
            [.. utterances.SelectMany(features => features.F0.ToArray()).Where(f0 => f0 > 0)],
        ];
        float[] means = Array.ConvertAll(tracks, track => track.Average());
        return new FeatureStatistics(
            means, [.. tracks.Zip(means, (track, mean) => MathF.Sqrt(track.Average(x => (x - mean) * (x - mean))))]);
    }
}
