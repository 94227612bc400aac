namespace Nsf.Tests;

/// <summary>One vocoder, with several threads and streams.</summary>
internal sealed class SharedVocoderTests
{
    private static Audio Speech => Audio.Load(TinyModel.Speech("cards-2"));

    [Test]
    public void A_push_does_not_wait_for_another_threads_synthesis()
    {
        using var vocoder = Vocoder.LoadForMel("hifigan");
        Features features = vocoder.Extract(Speech);
        float[] expected = vocoder.Synthesize(features).Samples, streamed = null;
        float[] Stream()
        {
            using StreamingSynthesis stream = vocoder.OpenStream();
            return [.. stream.Push(features), .. stream.Finish()];
        }

        // The synthesis cannot go on until the stream on the other thread has ended.
        var progress = new Callback(() => streamed ??= Task.Run(Stream).WaitAsync(TimeSpan.FromMinutes(3)).Result);
        float[] whole = vocoder.Synthesize(features, new SynthesisOptions { Progress = progress }).Samples;

        Assert.That(Difference.Largest(expected, whole), Is.Zero);
        Assert.That(Difference.Largest(expected, streamed), Is.Zero);
    }

    [Test]
    public void Syntheses_side_by_side_give_the_samples_of_each_alone()
    {
        using var vocoder = Vocoder.LoadForMel("hifigan");
        Features features = vocoder.Extract(Speech).Slice(0, 70);
        float[] Speak(int seed) => vocoder.Synthesize(features, new SynthesisOptions { Seed = (ulong)seed }).Samples;

        float[][] together =
            [.. Enumerable.Range(0, 4).AsParallel().AsOrdered().WithDegreeOfParallelism(4).Select(Speak)];

        Assert.That(together.Select((samples, seed) => Difference.Largest(Speak(seed), samples)), Is.All.Zero);
    }

    [TestCase("universal", true)]
    [TestCase("universal", false)]
    [TestCase("paper", true)]
    public void A_warm_push_of_spans_allocates_nothing(string model, bool hasF0)
    {
        using Vocoder vocoder = model == "paper"
            ? new Vocoder(new Synthesis.NetworkSynthesizer(TinyModel.Create(), new CpuDevice(1)))
            : Vocoder.LoadForMel("hifigan", new CpuDevice(1));
        Features features = vocoder.Extract(Speech);
        using StreamingSynthesis stream = vocoder.OpenStream();
        int made = 0, size = features.Dimensions;
        long Bytes(int first, int end)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int t = first; t < end; t++)
            {
                made += stream.Push(features.Spectral.Span.Slice(t * size, size),
                    hasF0 ? features.F0.Span.Slice(t, 1) : []).Length;
            }
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Bytes(0, 110);
        made = 0;

        Assert.That(Bytes(110, 130), Is.Zero);
        Assert.That(made, Is.EqualTo(20 * vocoder.Recipe.Hop));
    }

    [Test]
    public void A_stream_without_F0_gives_the_samples_of_one_pass_and_then_takes_none()
    {
        using var vocoder = Vocoder.LoadForMel("vocos");
        Features given = vocoder.Extract(Speech), bare = new(given.Spectral, given.Dimensions);
        using StreamingSynthesis stream = vocoder.OpenStream();

        float[] start = stream.Push(bare.Slice(0, 77));
        Assert.That(() => stream.Push(given), Throws.ArgumentException);
        float[] all = [.. start, .. stream.Push(bare.Slice(77, bare.FrameCount - 77)), .. stream.Finish()];

        Assert.That(Difference.Largest(vocoder.Synthesize(bare).Samples, all), Is.Zero);
    }

    private sealed class Callback(Action action) : IProgress<double>
    {
        public void Report(double value) => action();
    }
}
