using Nsf.Training;

namespace Nsf.Tests;

internal sealed class CorpusTests
{
    private static readonly DateTime LongAgo = new(2001, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    [Test]
    public void Bad_files_are_named_before_step_1_and_do_not_end_the_run()
    {
        using var run = new TinyRun();
        var random = new Random(1);
        run.Write("data/silent.wav", new float[8000]);
        run.Write("data/click.wav", TinyRun.Vowel(200, 0.01));
        run.Write("data/no-samples.wav", []);
        run.Write("data/whisper.wav", [.. Enumerable.Range(0, 8000).Select(_ => 0.1f * (random.NextSingle() - 0.5f))]);
        File.WriteAllBytes(run["data/empty.wav"], []);
        File.WriteAllText(run["data/corrupt.wav"], "RIFF....WAVEand then nothing that makes sense");
        List<string> beforeStep1 = [];
        TrainingResult result = Trainer.Train(
            run.Recipe(), run.Options(20), new AfterStep(1, () => beforeStep1 = [.. run.Log]));

        foreach (string name in new[] { "silent", "click", "no-samples", "empty", "corrupt" })
            Assert.That(beforeStep1, Has.One.StartsWith("Left out").With.Contains($"{name}.wav"));
        Assert.That(beforeStep1, Has.One.Contains("whisper.wav has no voiced frames"));
        Assert.That(run.StepsWith("loss"), Has.Count.EqualTo(20));
        Assert.That(result.ValidationLoss, Is.LessThan(run.Values("val_loss")[0]));
    }

    [Test]
    public void Data_with_no_usable_file_is_refused()
    {
        using var run = new TinyRun(files: 0);
        run.Write("data/silent.wav", new float[8000]);

        Assert.That(
            () => run.Train(1), Throws.TypeOf<InvalidDataException>().With.Message.Contains("silent.wav is silent"));
    }

    [Test]
    public void A_single_file_shorter_than_a_segment_trains()
    {
        using var run = new TinyRun(files: 1, seconds: 0.15);
        TrainingResult result = run.Train(10, "training.segment_length=8000");

        Assert.That(run.Log, Has.One.Contains("too few files"));
        Assert.That(result.ValidationLoss, Is.LessThan(run.Values("val_loss")[0]));
    }

    [TestCase(null)]
    [TestCase("data/vowel-3.wav")]
    public void A_validation_file_is_not_trained_on(string given)
    {
        using var run = new TinyRun();
        Corpus corpus = Build(run, run.Options(0) with { Validation = given is null ? null : run[given] });

        Assert.That(Names(corpus.Training.Concat(corpus.Validation)), Is.Unique.And.Length.EqualTo(6));
        Assert.That(corpus.Validation.Single().Source.Audio, Does.EndWith(given ?? ".wav"));
    }

    [TestCase("copy.wav", "anull")]
    [TestCase("quieter.flac", "volume=0.3")]
    [TestCase("resampled.wav", "aresample=44100")]
    [TestCase("lossy.mp3", "anull")]
    public void A_copy_of_a_validation_file_is_not_trained_on(string name, string filter)
    {
        using var run = new TinyRun();
        Tool.Ffmpeg("-i", run["data/vowel-3.wav"], "-af", filter, run[name]);

        Corpus corpus = Build(run, run.Options(0) with { Validation = run[name] });

        Assert.That(Names(corpus.Training), Has.Length.EqualTo(5).And.None.EqualTo("vowel-3.wav"));
        Assert.That(run.Log, Has.One.Contains("leaves out 1 file that validation uses"));
    }

    [Test]
    public void A_copy_of_a_held_out_file_is_not_trained_on()
    {
        using var run = new TinyRun(files: 3);
        foreach (string path in Directory.GetFiles(run.Data))
            File.Copy(path, Path.ChangeExtension(path, ".copy.wav"));

        Corpus corpus = Build(run, run.Options(0));

        string stem = Names(corpus.Validation).Single().Split('.')[0];
        Assert.That(Names(corpus.Training), Has.Length.EqualTo(4).And.None.StartsWith(stem));
    }

    [Test]
    public void Data_may_be_a_list_or_nested_folders_in_wav_or_flac()
    {
        using var run = new TinyRun(files: 1);
        run.Write("data/two words/vowel-0.WAV", TinyRun.Vowel(150, 0.3));
        Tool.Ffmpeg("-i", run["data/vowel-0.wav"], run["data/é.flac"]);
        File.WriteAllText(run["list.txt"], "data/é.flac\r\n\r\ndata/missing.wav\r\n");

        Corpus folder = Build(run, run.Options(0)), list = Build(run, run.Options(0) with { Data = run["list.txt"] });
        Assert.That(Names(folder.Training), Is.EqualTo(new[] { "vowel-0.WAV", "vowel-0.wav", "é.flac" }));
        Assert.That(Names(list.Training), Is.EqualTo(new[] { "é.flac" }));
        Assert.That(run.Log, Has.One.Contains("missing.wav does not exist"));
    }

    [Test]
    public void The_samples_of_a_run_inside_the_data_folder_are_not_trained_on([Values("data/run", "other")] string to)
    {
        using var run = new TinyRun();
        Trainer.Train(run.Recipe(), run.Options(1, "data/run"));
        Directory.CreateDirectory(run["data/samples"]);
        run.Write("data/samples/natural.wav", TinyRun.Vowel(300, 0.4));

        Assert.That(Build(run, run.Options(1, to)).Training, Has.Count.EqualTo(6));
    }

    [Test]
    public void The_cache_notices_a_changed_file_or_setting()
    {
        using var run = new TinyRun(files: 2);
        Utterance[] Prepare(params string[] overrides) => [.. new CorpusBuilder(run.Job(overrides)).Build().Training];
        static float F0(Utterance utterance) => utterance.Original.ReadSums().ToStatistics().Mean[^1];

        Utterance[] first = Prepare();
        File.SetLastWriteTimeUtc(run.Write("data/vowel-1.wav", TinyRun.Vowel(300, 0.4)), LongAgo);
        Utterance[] second = Prepare();

        Assert.That(second[0].Original, Is.EqualTo(first[0].Original));
        Assert.That(new[] { F0(first[1]), F0(second[1]) }, Is.EqualTo(new[] { 140, 300 }).Within(2).Percent);
        Assert.That(Prepare("features.highest_hz=7000")[0].Original.Path, Is.Not.EqualTo(first[0].Original.Path));
    }

    [Test]
    public void A_cache_file_that_is_cut_short_is_made_again()
    {
        using var run = new TinyRun(files: 1);
        string path = Build(run, run.Options(0)).Training[0].Original.Path;
        byte[] whole = File.ReadAllBytes(path);
        File.WriteAllBytes(path, whole[..^4]);
        Build(run, run.Options(0));

        Assert.That(File.ReadAllBytes(path), Is.EqualTo(whole));
    }

    [Test]
    public void Runs_of_different_networks_share_a_cache_even_at_the_same_time()
    {
        using var run = new TinyRun();
        void Train(int layers) => Trainer.Train(
            run.Recipe($"filter.layers={layers}"),
            run.Options(2, $"run-{layers}") with { CacheFolder = run["cache"], Log = null });

        Parallel.Invoke(() => Train(1), () => Train(2));
        string[] files = Directory.GetFiles(run["cache"], "*.clip");
        Array.ForEach(files, file => File.SetLastWriteTimeUtc(file, LongAgo));
        Train(3);

        Assert.That(Directory.GetFiles(run["cache"], "*.clip"), Is.EquivalentTo(files).And.Length.EqualTo(6));
        Assert.That(files.Select(File.GetLastWriteTimeUtc), Is.All.EqualTo(LongAgo));
        Assert.That(run.Folder("run-3").Cache, Does.Not.Exist);
    }

    [Test]
    public void Statistics_are_those_of_all_frames_and_of_voiced_f0()
    {
        var sums = FeatureSums.Of(new Features(FeatureKind.Mel, new float[] { 1, 5, 3, 5 }, new float[] { 100, 0 }));
        sums.Add(FeatureSums.Of(new Features(FeatureKind.Mel, new float[] { 1, 5, 3, 5 }, new float[] { 0, 200 })));

        Assert.That(sums.ToStatistics().Mean, Is.EqualTo(new[] { 2, 5, 150 }));
        Assert.That(sums.ToStatistics().Deviation, Is.EqualTo(new[] { 1, 1, 50 }));
    }

    private static Corpus Build(TinyRun run, TrainingOptions options) =>
        new CorpusBuilder(new TrainingJob(run.Recipe(), options, backend: null!)).Build();

    private static string[] Names(IEnumerable<Utterance> utterances) =>
        [.. utterances.Select(utterance => Path.GetFileName(utterance.Source.Audio))];
}
