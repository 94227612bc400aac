using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Tests;

internal sealed class VocoderTests
{
    private Vocoder vocoder;
    private Audio speech;
    private Features features;

    [OneTimeSetUp]
    public void Load()
    {
        vocoder = TinyModel.Load();
        speech = Audio.Load(TinyModel.Speech());
        features = vocoder.Extract(speech);
    }

    [OneTimeTearDown]
    public void Free() => vocoder.Dispose();

    [Test]
    public void Synthesis_gives_a_hop_for_each_frame_and_depends_only_on_the_seed()
    {
        float[] first = Synthesize(new() { Seed = 1, Memory = MemoryMode.Normal });
        Assert.That(first, Has.Length.EqualTo(features.FrameCount * 80));
        Assert.That(
            Difference.Largest(first, Synthesize(new() { Seed = 1, Memory = MemoryMode.Save })), Is.LessThan(1e-6));
        Assert.That(Difference.Largest(first, Synthesize(new() { Seed = 2 })), Is.GreaterThan(1e-4));
    }

    [Test]
    public void Resynthesis_keeps_length_rate_and_level(
        [Values("nii", "hifigan")] string preset, [Values(8000, 16000, 44100)] int rate)
    {
        using Vocoder model = TinyModel.Load($"features.preset={preset}", "features.level_db=-20");
        float[] samples = Resampler.Resample(speech.Waveform, rate).Samples;
        foreach (int length in new[] { 2, 79, 80, 81, samples.Length })
        {
            var input = new Audio(samples[^length..], rate);
            Audio output = model.Resynthesize(input);
            Assert.That((output.Samples.Length, output.SampleRate), Is.EqualTo((length, rate)));
            double expected = SampleStatistics.Of(input.Waveform).Deviation;
            Assert.That(Level.Rms(output.Samples), Is.EqualTo(expected).Within(0.01).Percent);
        }
    }

    [TestCase(0f)]
    [TestCase(0.25f)]
    public void Digital_silence_stays_silent_whatever_its_offset(float offset)
    {
        using Vocoder levelled = TinyModel.Load("features.level_db=-20");
        Audio output = levelled.Resynthesize(new Audio([.. Enumerable.Repeat(offset, 4000)], 16000));
        Assert.That(Difference.Largest(new float[4000], output.Samples), Is.Zero);
    }

    [Test]
    public void Empty_or_NaN_audio_is_refused()
    {
        Assert.That(() => vocoder.Resynthesize(new Audio([], 16000)), Throws.TypeOf<InvalidDataException>());
        Assert.That(() => vocoder.Extract(new Audio([0, float.NaN], 16000)), Throws.TypeOf<InvalidDataException>());
    }

    [TestCase(0.5)]
    [TestCase(1.3)]
    public void Speed_divides_the_length(double speed)
    {
        Assert.That(
            Synthesize(new() { Speed = speed }), Has.Length.EqualTo(Math.Ceiling(features.FrameCount / speed) * 80));
        Assert.That(
            vocoder.Resynthesize(speech, new() { Speed = speed }).Samples,
            Has.Length.EqualTo(Math.Round(speech.Samples.Length / speed)));
    }

    [Test]
    public void Slowing_down_interpolates_but_never_glides_into_an_unvoiced_frame()
    {
        var three = new Features(FeatureKind.Mel, new float[] { 0, 2, 6 }, new float[] { 100, 120, 0 });
        Features slow = Prosody.ChangeSpeed(three, 0.5);
        Assert.That(slow.Spectral.ToArray(), Is.EqualTo(new[] { 0, 1, 2, 4, 6, 6 }));
        Assert.That(slow.F0.ToArray(), Is.EqualTo(new[] { 100, 110, 120, 0, 0, 0 }));
    }

    [Test]
    public void An_octaves_shift_is_a_doubled_F0()
    {
        Features doubled = features.With(f0: Array.ConvertAll(features.F0.ToArray(), f0 => 2 * f0));
        Assert.That(
            Difference.Largest(vocoder.Synthesize(doubled).Samples, Synthesize(new() { PitchShift = 12 })), Is.Zero);
    }

    [Test]
    public void A_stream_gives_the_one_pass_samples_after_its_look_ahead([Values(1, 7, 30)] int chunk)
    {
        using StreamingSynthesis stream = vocoder.OpenStream(seed: 3);
        var samples = new List<float>();
        for (int start = 0; start < features.FrameCount; start += chunk)
        {
            int end = Math.Min(start + chunk, features.FrameCount);
            samples.AddRange(stream.Push(features.Slice(start, end - start)));
            Assert.That(samples, Has.Count.EqualTo(Math.Max(0, end - vocoder.LookAhead.Value) * 80));
        }
        samples.AddRange(stream.Finish());
        Assert.That(Difference.Largest(Synthesize(new() { Seed = 3 }), samples.ToArray()), Is.LessThan(1e-5));
        Assert.That(() => stream.Push(features), Throws.InvalidOperationException.With.Message.Contain("finished"));
    }

    [TestCase("condition.lstm_units=4")]
    [TestCase("filter.normalize=true")]
    public void A_model_that_needs_the_whole_utterance_says_so(string change)
    {
        using Vocoder whole = TinyModel.Load(change);
        Assert.That(whole.LookAhead, Is.Null);
        Assert.That(() => whole.OpenStream(), Throws.InvalidOperationException.With.Message.Contain("whole utterance"));
    }

    [Test]
    public void Threads_and_streams_may_share_a_vocoder()
    {
        float[] Streamed()
        {
            using StreamingSynthesis stream = vocoder.OpenStream();
            IEnumerable<Features> frames = Enumerable.Range(0, features.FrameCount).Select(b => features.Slice(b, 1));
            return [.. frames.SelectMany(stream.Push), .. stream.Finish()];
        }

        float[] expected = Synthesize(new());
        float[][] results = new float[6][];
        Parallel.For(0, results.Length, i => results[i] = i % 2 == 0 ? Streamed() : Synthesize(new()));
        Assert.That(results.Max(result => Difference.Largest(expected, result)), Is.LessThan(1e-5));
    }

    [Test]
    public void Progress_reaches_one_and_cancelling_stops_the_work()
    {
        var seen = new List<double>();
        Synthesize(new() { Progress = new Observer(seen.Add) });
        Assert.That(seen, Is.Ordered.And.Contain(1.0));

        using var source = new CancellationTokenSource();
        var options = new SynthesisOptions { Speed = 0.1, Progress = new Observer(_ => source.Cancel()) };
        Assert.That(
            () => vocoder.Synthesize(features, options, source.Token), Throws.InstanceOf<OperationCanceledException>());
        Assert.That(Synthesize(new()), Is.Not.Empty);
    }

    [Test]
    public void Misuse_is_refused()
    {
        Assert.That(
            () => vocoder.Synthesize(new Features(FeatureKind.Mel, new float[60], new float[1])),
            Throws.ArgumentException);
        Assert.That(() => new Features(FeatureKind.Mel, new float[5], new float[2]), Throws.ArgumentException);
        Assert.That(() => new Features(FeatureKind.Mel, new float[1], new float[] { -1 }), Throws.ArgumentException);
        Assert.That(() => new SynthesisOptions { Speed = 0 }, Throws.TypeOf<ArgumentOutOfRangeException>());
        Assert.That(
            () => new SynthesisOptions { PitchShift = double.NaN }, Throws.TypeOf<ArgumentOutOfRangeException>());

        Vocoder disposed = TinyModel.Load();
        using StreamingSynthesis stream = disposed.OpenStream();
        disposed.Dispose();
        Assert.That(() => disposed.Synthesize(features), Throws.TypeOf<ObjectDisposedException>());
        Assert.That(() => stream.Push(features), Throws.TypeOf<ObjectDisposedException>());
    }

    private float[] Synthesize(SynthesisOptions options) => vocoder.Synthesize(features, options).Samples;

    private sealed class Observer(Action<double> onReport) : IProgress<double>
    {
        public void Report(double value) => onReport(value);
    }
}
