using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

internal sealed class NetworkTests
{
    [Test]
    public void Memory_save_training_of_the_papers_model_needs_at_most_a_third_of_the_memory()
    {
        var recipe = Recipe.Load("nsf");
        Graph graph = new Network(recipe.Network, recipe.Features.Shape).Graph;
        int frames = recipe.Training.SegmentLength / recipe.Hop;
        long Floats(MemoryMode mode) => new TrainingPlan(graph, recipe.Training.BatchSize, frames, mode).ArenaLength;

        Assert.That(Floats(MemoryMode.Save), Is.InRange(1, Floats(MemoryMode.Normal) / 3));
    }

    [Test]
    public void Memory_save_generation_with_cyclic_noise_holds_no_signal_for_the_whole_utterance()
    {
        var recipe = Recipe.Load("cyc-noise-nsf");
        Graph graph = new Network(recipe.Network, recipe.Features.Shape).Graph;
        IEnumerable<Value> held =
            new GenerationPlan(graph, Section.Of(graph), frames: 10_000, chunkFrames: 100).Whole.Keys;

        Assert.That(held.Select(value => value.Rate), Is.Not.Empty.And.None.EqualTo(Rate.Sample));
    }

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Both_memory_modes_give_the_same_samples_for_an_utterance_of_several_chunks(string variant)
    {
        var tiny = new TinyNetwork(variant);
        using IBackend backend = CpuBackend.Create(threads: 1);
        using Inference inference = tiny.Inference(backend);
        FeatureFrames frames = tiny.Utterance(2 * backend.LongChunkSamples / tiny.Recipe.Hop + 3);

        float[] saved = inference.Generate(frames, new GenerationOptions { Memory = MemoryMode.Save });
        float[] normal = inference.Generate(frames, new GenerationOptions { Memory = MemoryMode.Normal });

        Assert.That(Difference.Largest(normal, saved), Is.LessThan(1e-5));
    }

    // Wide enough for tiled convolutions. The chunks of the second hop do not end where their tiles do.
    [Test]
    public void Tiled_gated_layers_give_identical_samples_in_chunks_of_any_number_of_threads(
        [Values(80, 70)] int hop, [Values] Precision precision)
    {
        var tiny = new TinyNetwork(
            $"nsf features.hop={hop} filter.stages=1 filter.layers=10 filter.channels=32 filter.gate_channels=16");
        float[] Generate(int threads, MemoryMode memory)
        {
            using IBackend backend = CpuBackend.Create(threads);
            using Inference inference = tiny.Inference(backend);
            var options = new GenerationOptions { Memory = memory, Precision = precision };
            return inference.Generate(tiny.Utterance(66_000 / hop), options);
        }

        float[] whole = Generate(threads: 2, MemoryMode.Normal);

        Assert.That(Difference.Largest(whole, Generate(threads: 1, MemoryMode.Save)), Is.Zero);
        Assert.That(Difference.Largest(whole, Generate(threads: 3, MemoryMode.Save)), Is.Zero);
    }

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Only_a_network_without_an_LSTM_or_normalisation_has_a_look_ahead(string variant) => Assert.That(
        new TinyNetwork(variant).Network.LookAhead.HasValue,
        Is.EqualTo(TinyNetwork.StreamingVariants.Contains(variant)));
}
