using Nsf.Training;

namespace Nsf.Tests;

/// <summary>The feature cache holds nothing stale.</summary>
internal sealed class CacheTests
{
    [Test]
    public void A_runs_own_cache_keeps_only_the_entries_that_it_uses()
    {
        using var run = new TinyRun(files: 3);
        run.Train(1, "training.speeds=[1.0, 1.1]");
        string[] before = Entries(run.Folder().Cache);
        File.Delete(run["data/vowel-0.wav"]);
        run.Write("data/vowel-1.wav", TinyRun.Vowel(300, 0.5));
        run.Train(2);

        Assert.That(before, Has.Length.EqualTo(6));
        Assert.That(Entries(run.Folder().Cache), Has.Length.EqualTo(2).And.One.AnyOf(before));
        Assert.That(run.Log, Has.One.Contains("Removed 5 files of stale features"));
    }

    [Test]
    public void A_shared_cache_loses_replaced_outdated_and_long_unused_entries_and_keeps_other_runs()
    {
        using var run = new TinyRun(files: 1);
        string cache = run["cache"], digest = new('a', 32);
        void Train(long steps) => Trainer.Train(run.Recipe(), run.Options(steps) with { CacheFolder = cache });
        Train(1);
        string replaced = Entries(cache).Single(), ofFirstRelease = $"{digest}.clip";
        string ofOtherRun = CacheCleaner.EntryName(digest, digest);
        string unused = CacheCleaner.EntryName(digest, new('b', 32));
        foreach (string name in new[] { ofFirstRelease, ofOtherRun, unused, "notes.clip" })
            File.WriteAllText(Path.Combine(cache, name), "");
        File.SetLastAccessTimeUtc(Path.Combine(cache, unused), DateTime.UtcNow.AddDays(-31));
        run.Write("data/vowel-0.wav", TinyRun.Vowel(300, 0.5));

        using (new CacheCleaner(cache))
            Train(2);
        Assert.That(Entries(cache), Has.Length.EqualTo(6), "Nothing may leave while another run uses the cache.");

        Train(3);
        Assert.That(Entries(cache), Has.Length.EqualTo(3).And.SupersetOf(new[] { ofOtherRun, "notes.clip" }));
        Assert.That(Entries(cache), Has.None.EqualTo(replaced));
    }

    /// <summary>
    /// Each figure is the projection of F0, features or samples on fixed noise, so that a change to any frame or
    /// dimension shows. The bound leaves room for the rounding of other vector widths.
    /// </summary>
    [TestCase(4, "features.preset=nii", -1.21937, -0.59290, -0.90985)]
    [TestCase(4, "features.preset=diffsinger", -0.43145, 1.23631, -0.28191)]
    [TestCase(4, "features.kind=mgc", -1.21937, -0.14623, -0.90985)]
    public void The_extractors_give_what_they_gave_when_the_caches_version_was_set(
        int version, string features, double f0, double spectral, double samples)
    {
        using var folder = new TemporaryFolder();
        var recipe = Recipe.Load("nsf", "features.kind=mel", features, "features.level_db=-20");
        var cache = new FeatureCache(folder.Path, recipe.Features);
        Utterance utterance = cache.Prepare(TinyModel.Speech(), [1, 1.1], CancellationToken.None).Utterance;
        Excerpt[] clips = [.. utterance.AtSpeeds.Select(clip => clip.ReadStart(clip.Frames))];
        double Figure(Func<Excerpt, Memory<float>> part)
        {
            float[] values = [.. clips.SelectMany(clip => part(clip).ToArray())];
            double product = values.Zip(TestSignals.Noise(values.Length, 1), (a, b) => (double)a * b).Sum();
            return product / Math.Sqrt(values.Sum(value => (double)value * value));
        }

        double[] now = [Clip.Version, Figure(c => c.F0), Figure(c => c.Spectral), Figure(c => c.Natural)];
        Assert.That(
            now,
            Is.EqualTo(new[] { version, f0, spectral, samples }).Within(2e-4),
            $"Caches would mix old features with new. Raise Clip.Version, and record: {string.Join(", ", now)}");
    }

    private static string[] Entries(string cache) => [.. Directory.GetFiles(cache, "*.clip").Select(Path.GetFileName)];
}
