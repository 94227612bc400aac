using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>Whole networks generating on one back end.</summary>
internal abstract class GenerationTests : BackendFixture
{
    private const int FrameCount = 37;
    private const double Tolerance = 1e-5;

    private static readonly GenerationOptions OnePass = new() { Memory = MemoryMode.Normal, Seed = 5 };

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void The_samples_are_those_of_the_reference(string variant)
    {
        var tiny = new TinyNetwork(variant);
        using var reference = new ReferenceBackend();

        float[] expected = InOnePass(tiny, reference);

        Assert.That(expected.Max() - expected.Min(), Is.GreaterThan(0.01), "The network is nearly silent.");
        Assert.That(Difference.Largest(expected, InOnePass(tiny, Backend)), Is.LessThan(Tolerance));
    }

    /// <summary>This is memory-save mode, with chunks far shorter than a back end asks for.</summary>
    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Chunks_give_the_samples_of_one_pass(string variant) =>
        AssertChunks(new TinyNetwork(variant), network => ResidualBlockLayer.Fuse(network.ForGeneration().Graph));

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Fused_layers_give_the_samples_of_those_that_they_stand_for(string variant) =>
        AssertChunks(new TinyNetwork(variant), network => network.Graph);

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Short_utterances_that_share_a_plan_give_the_samples_of_their_own(string variant)
    {
        var tiny = new TinyNetwork(variant);
        using Inference inference = tiny.Inference(Backend);
        foreach (FeatureFrames utterance in new[] { tiny.Utterance(7), tiny.Utterance(5) })
        {
            float[] shared = inference.Generate(utterance, OnePass with { Memory = MemoryMode.Save });
            Assert.That(Difference.Largest(inference.Generate(utterance, OnePass), shared), Is.LessThan(Tolerance));
        }
    }

    private void AssertChunks(TinyNetwork tiny, Func<Network, Graph> graphOf)
    {
        Graph graph = Network.Bind(graphOf(tiny.Network), tiny.Statistics);
        var plan = new GenerationPlan(graph, Section.Of(graph), FrameCount, chunkFrames: 5);
        using var memory = new OwnedBuffers(Backend);
        var weights = new GraphWeights(graph, memory);
        using DeviceBuffer arena = Backend.Allocate(plan.ArenaLength);
        Backend.Upload(tiny.Parameters, weights.Parameters);
        Backend.Fill(Tensor.Flat(arena), float.NaN);
        var io = new UtteranceIo(tiny);
        var pass = new GenerationPass(Backend, plan, weights, arena, io);

        foreach (SectionPlan section in plan.Sections)
        {
            pass.Begin(section, new NoiseSeed(OnePass.Seed));
            GenerationPass.ChunksOf(section, FrameCount).ForEach(chunk => pass.Run(chunk, FrameCount));
        }

        Assert.That(Difference.Largest(InOnePass(tiny, Backend), io.Samples), Is.LessThan(Tolerance));
    }

    [Test]
    public void A_stream_gives_the_samples_of_one_pass(
        [ValueSource(typeof(TinyNetwork), nameof(TinyNetwork.StreamingVariants))] string variant,
        [Values(1, 7, 30)] int framesAtOnce)
    {
        var tiny = new TinyNetwork(variant);
        (FeatureFrames frames, int dimensions) = (tiny.Utterance(FrameCount), tiny.Recipe.Dimensions);
        using Inference inference = tiny.Inference(Backend);
        using InferenceStream stream = inference.OpenStream(OnePass.Seed);
        List<float> samples = [];

        for (int start = 0; start < FrameCount; start += framesAtOnce)
        {
            int end = Math.Min(start + framesAtOnce, FrameCount);
            var next =
                new FeatureFrames(frames.Spectral[(start * dimensions)..(end * dimensions)], frames.F0[start..end]);
            samples.AddRange(stream.Push(next));
            Assert.That(samples, Has.Count.EqualTo(Math.Max(end - tiny.Network.LookAhead.Value, 0) * tiny.Recipe.Hop));
        }
        samples.AddRange(stream.Finish());

        Assert.That(Difference.Largest(inference.Generate(frames, OnePass), [.. samples]), Is.LessThan(Tolerance));
    }

    [Test]
    public void After_ten_minutes_at_440_Hz_every_harmonic_is_within_a_milliradian()
    {
        const int Rate = 16000, Hop = 80, Frames = 600 * Rate / Hop, Hertz = 440, Harmonics = 8;
        using var bench = new Workbench(Backend, unaligned: false);
        var track = new PhaseTrack(
            bench.Input("pitch", (1, Frames, 2), Hertz, Hertz), bench.Output("starts", (1, Frames, 2)), Hop, Rate);
        var end = new PhaseTrack(track.Pitch.Slice(Frames - 1, 1), track.Starts.Slice(Frames - 1, 1), Hop, Rate);
        float[] LastFrame(float cycles)
        {
            Tensor initial = bench.Input("initial phase", (1, 1, Harmonics), cycles, cycles);
            Tensor noise = bench.Input("noise", (1, Hop, Harmonics));
            Tensor output = bench.Output("sines", (1, Hop, Harmonics));
            Backend.Run(new Sines(end, initial, noise, new SourceAmplitudes(1, 0, 0), output));
            return Download(output);
        }

        Backend.Run(new ScanPhase(track));

        IEnumerable<double> errors = LastFrame(0).Zip(LastFrame(0.25f)).Select((pair, i) =>
        {
            long steps = (long)(Frames - 1) * Hop + i / Harmonics + 1;
            double exact = Math.Tau * (steps * (i % Harmonics + 1) * Hertz % Rate) / Rate;
            return Math.IEEERemainder(Math.Atan2(pair.First, pair.Second) - exact, Math.Tau);
        });
        Assert.That(errors, Has.All.InRange(-1e-3, 1e-3));
    }

    private static float[] InOnePass(TinyNetwork tiny, IBackend backend)
    {
        using Inference inference = tiny.Inference(backend);
        return inference.Generate(tiny.Utterance(FrameCount), OnePass);
    }

    private sealed class UtteranceIo(TinyNetwork tiny) : IGraphIo
    {
        private readonly FeatureFrames features = tiny.Utterance(FrameCount);

        public float[] Samples { get; } = new float[FrameCount * tiny.Recipe.Hop];

        public void Upload(IBackend backend, Value input, long first, Tensor target) =>
            features.Upload(backend, input, (int)first, target);

        public void Download(IBackend backend, long first, Tensor output) =>
            backend.Download(output, Samples.AsSpan((int)first * tiny.Recipe.Hop, output.Time));
    }
}
