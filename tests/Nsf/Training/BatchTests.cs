using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;
using Nsf.Training;
using static System.FormattableString;

namespace Nsf.Tests;

internal sealed class BatchTests
{
    [Test]
    public void A_shuffle_is_a_permutation([Values(1, 2, 3, 4, 5, 16, 17, 1000)] int count) => Assert.That(
        Enumerable.Range(0, count).Select(place => Shuffle.Item(place, count, seed: 3, epoch: 1)).Order(),
        Is.EqualTo(Enumerable.Range(0, count)));

    [Test]
    public void An_epoch_draws_on_each_utterance_by_its_length_and_the_next_takes_another_order()
    {
        Utterance[] utterances = [.. new[] { 30, 100, 500, 1000 }.Select(frames =>
        {
            var clip = new Clip("", new FeatureShape(16000, 80, 1), frames);
            return new Utterance(new SourceFiles($"{frames}", null), clip, [clip]);
        })];
        var sampler = new SegmentSampler(utterances, frames: 100, seed: 0);
        Segment[][] epochs = [.. Enumerable.Range(0, 2 * 17).Select(index => sampler[index]).Chunk(17)];

        foreach (Segment[] epoch in epochs)
        {
            Assert.That(utterances.Select(u => epoch.Count(s => s.Utterance == u)), Is.EqualTo(new[] { 1, 1, 5, 10 }));
            Assert.That(epoch.All(s => s.Start >= 0 && s.Start + 100 <= Math.Max(100, s.Clip.Frames)));
            // The longest has 901 starts, and each tenth of them gets one segment.
            int[] starts = [.. epoch.Where(s => s.Clip.Frames == 1000).Select(s => s.Start).Order()];
            Assert.That(starts, Is.EqualTo(Enumerable.Range(0, 10).Select(slot => (int)(90.1 * slot) + 45)).Within(46));
        }
        Assert.That(epochs[0].Select(s => s.Clip), Is.Not.EqualTo(epochs[1].Select(s => s.Clip)));
    }

    [Test]
    public void A_batch_depends_on_its_step_and_not_on_the_batches_before_it()
    {
        using var run = new TinyRun();
        TrainingJob job = run.Job("training.speeds=[0.8, 1.25]");
        IReadOnlyList<Utterance> utterances = new CorpusBuilder(job).Build().Training;
        BatchReader Reader() => new(job, utterances, seed: 5) { GainDb = (-10, 10) };
        BatchReader used = Reader();
        ulong earlierSeed = used.Read(8).Seed;

        (Batch fresh, Batch later) = (Reader().Read(9), used.Read(9));
        Assert.That(later.Natural, Is.EqualTo(fresh.Natural));
        Assert.That(later.Spectral, Is.EqualTo(fresh.Spectral));
        Assert.That(later.Seed, Is.EqualTo(fresh.Seed).And.Not.EqualTo(earlierSeed));
    }

    [Test]
    public void An_augmented_segment_has_the_features_of_its_own_audio([Values(0.8, 1, 1.25)] double speed)
    {
        using var run = new TinyRun(files: 1, seconds: 1);
        TrainingJob job = run.Job(
            Invariant($"training.speeds=[{speed}]"), "training.segment_length=4000", "training.batch_size=1");
        Corpus corpus = new CorpusBuilder(job).Build();
        Batch batch = new BatchReader(job, corpus.Training, seed: 0) { GainDb = (-20, -10) }.Read(1);

        // Frames near the segment's ends saw audio beyond them.
        const int bands = 20;
        Range inner = (5 * bands)..(45 * bands);
        Features again = FeatureExtractor.Analyse(new Waveform(batch.Natural, TinyRun.Rate), job.Recipe.Features);
        Assert.That(Difference.Largest(again.Spectral.Span[inner], batch.Spectral.AsSpan(inner)), Is.LessThan(1e-3));
        Assert.That(batch.F0[10..40], Is.All.EqualTo(120 * speed).Within(1).Percent);
        Assert.That(Difference.RelativeL2(again.F0.Span[10..40], batch.F0.AsSpan(10..40)), Is.LessThan(0.01));
        Assert.That(20 * Math.Log10(Level.Rms(batch.Natural) / Level.Rms(TinyRun.Vowel(120, 1))), Is.InRange(-22, -8));
    }

    [Test]
    public void A_change_of_speed_moves_voicing_with_the_audio()
    {
        float[] plain = new float[200];
        plain.AsSpan(100..150).Fill(100);
        float[] f0 = ClipAnalysis.F0AtSpeed(plain, speed: 2, FrameCentres.FromZero(8000, 80));

        Assert.That(f0, Is.EqualTo(Enumerable.Range(0, 101).Select(frame => frame is >= 50 and < 75 ? 200 : 0)));
    }

    [TestCase("features.kind=mgc")]
    [TestCase("features.preset=nii")]
    [TestCase("features.preset=parallel-wavegan")]
    [TestCase("features.preset=tacotron2")]
    public void A_gain_on_features_equals_a_gain_on_audio(string setting)
    {
        FeatureSettings settings =
            Recipe.Load("nsf", "features.kind=mel", setting, "features.sample_rate=16000").Features;
        float[] audio = [.. TinyRun.Vowel(150, 0.3), .. new float[setting.EndsWith('2') ? 4000 : 0]];
        float[] Spectral(float gain) => FeatureExtractor
            .Analyse(new Waveform([.. audio.Select(sample => sample * gain)], TinyRun.Rate), settings)
            .Spectral.ToArray();

        float[] shifted = Spectral(1);
        new Gain(settings).Apply(shifted, 0.25f);
        Assert.That(Difference.Largest(Spectral(0.25f), shifted), Is.LessThan(1e-3));
    }
}
