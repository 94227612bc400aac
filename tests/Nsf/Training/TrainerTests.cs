using Nsf.Models;
using Nsf.Signal;
using Nsf.Training;

namespace Nsf.Tests;

internal sealed class TrainerTests
{
    [TestCase("adam", "0.01")]
    [TestCase("sgd", "0.003")]
    [TestCase("soap", "0.01")]
    [TestCase("muon", "0.01", "filter.channels=16", "filter.gate_channels=16")]
    public void The_validation_loss_falls(string optimiser, string rate, params string[] sizes)
    {
        using var run = new TinyRun();
        TrainingResult result =
            run.Train(40, [$"training.optimiser={optimiser}", $"training.learning_rate={rate}", .. sizes]);

        float[] losses = run.Values("val_loss");
        Assert.That(result.ValidationLoss, Is.EqualTo(losses.Min()).And.LessThan(0.9 * losses[0]));
        Assert.That(result.Stop, Is.EqualTo(TrainingStop.LastStep));
    }

    [Test]
    public void A_run_ends_with_a_validation_a_checkpoint_a_model_and_samples()
    {
        using var run = new TinyRun();
        TrainingResult result = run.Train(23);

        Assert.That(run.StepsWith("val_loss"), Is.EqualTo(new[] { 0, 5, 10, 15, 20, 23 }));
        Assert.That(run.Folder().CheckpointSteps(), Is.EqualTo(new[] { 23, 20, 15 }));
        Assert.That(ModelFile.Read(result.ModelPath).Provenance["steps"], Is.EqualTo($"{result.ModelStep}"));
        Waveform sample = AudioFile.Read(Directory.GetFiles(run.Folder().Samples).Single()).Waveform;
        Assert.That(sample.Seconds, Is.EqualTo(0.4).Within(0.01));
        Assert.That(sample.Samples.Max(), Is.Positive);
    }

    [Test]
    public void Progress_gives_the_device_the_loss_the_speed_and_the_time_left()
    {
        using var run = new TinyRun();
        var reports = new Reports();
        Trainer.Train(run.Recipe(), run.Options(3), reports);

        Assert.That(run.Log, Has.One.Contains("weights on cpu"));
        Assert.That(reports.Select(report => report.Done), Is.EqualTo(new[] { 1, 2, 3, 4, 5, 6, 1, 2, 3 }));
        Assert.That(reports[^1].Loss, Is.EqualTo(run.Values("loss").Average()).Within(1e-4));
        Assert.That(reports[^1].SamplesPerSecond, Is.Positive);
        Assert.That((reports[^2].TimeLeft > TimeSpan.Zero, reports[^1].TimeLeft), Is.EqualTo((true, TimeSpan.Zero)));
    }

    [Test]
    public void A_time_limit_stops_the_run_and_holds_for_each_invocation_anew()
    {
        using var run = new TinyRun();
        TrainingOptions options = run.Options(steps: null) with { TimeLimit = TimeSpan.Zero };

        Assert.That(Trainer.Train(run.Recipe(), options).Stop, Is.EqualTo(TrainingStop.TimeLimit));
        Assert.That(Trainer.Train(run.Recipe(), options).Steps, Is.EqualTo(2));
    }

    [Test]
    public void Training_stops_early_when_validation_no_longer_improves()
    {
        using var run = new TinyRun();
        string[] frozen = ["training.optimiser=sgd", "training.learning_rate=1e-30", "training.patience=2"];
        TrainingResult result = run.Train(40, frozen);

        Assert.That((result.Stop, result.Steps, result.ModelStep), Is.EqualTo((TrainingStop.NoImprovement, 10L, 0L)));
        Assert.That(run.Train(40, frozen).Steps, Is.EqualTo(10));
    }

    [Test]
    public void Clipping_bounds_the_length_of_a_step()
    {
        using var run = new TinyRun();
        string[] unitRate = ["training.optimiser=sgd", "training.warmup_steps=1", "training.learning_rate=1"];
        run.Train(1, [.. unitRate, "training.clip_norm=0.01"]);

        float[] before = Checkpoint.Read(run.Folder().CheckpointAt(0)).Arrays[Trainable.Weights];
        double length = Math.Sqrt(
            before.Zip(run.Newest().Arrays[Trainable.Weights], (a, b) => Math.Pow(a - b, 2)).Sum());
        Assert.That(run.Values("grad_norm")[0], Is.GreaterThan(0.1));
        Assert.That(length, Is.EqualTo(0.01).Within(1).Percent);
    }

    [Test]
    public void Averaged_weights_are_validated_and_saved_and_leave_the_steps_as_they_were()
    {
        using var run = new TinyRun();
        Trainer.Train(run.Recipe(), run.Options(20, "plain"));
        TrainingResult result = run.Train(20, "training.averaging=0.9");

        Assert.That(run.Values("loss"), Is.EqualTo(run.Values("loss", "plain")));
        Assert.That(run.Values("val_loss")[^1], Is.Not.EqualTo(run.Values("val_loss", "plain")[^1]));
        Model model = ModelFile.Read(result.ModelPath);
        float[] saved = ModelWeights.Flatten(model.Weights, run.Job().Network.Graph, "model");
        Assert.That(saved, Is.EqualTo(run.Newest().Arrays[Trainable.Average]));
        Assert.That(saved, Is.Not.EqualTo(run.Newest().Arrays[Trainable.Weights]));
    }

    [Test]
    public void The_seed_changes_the_run_and_the_threads_and_memory_mode_do_not()
    {
        using var run = new TinyRun();
        run.Train(5);
        Trainer.Train(run.Recipe(), run.Options(5, "seed") with { Seed = 1 });
        Trainer.Train(
            run.Recipe(), run.Options(5, "other") with { Device = new CpuDevice(2), Memory = MemoryMode.Save });

        Assert.That(run.Values("loss", "seed"), Is.Not.EqualTo(run.Values("loss")));
        Assert.That(run.Values("loss", "other"), Is.EqualTo(run.Values("loss")));
    }

    [Test]
    public void A_recipe_at_another_rate_trains(
        [Values(22050, 24000, 44100)] int rate, [Values("mel", "mgc")] string kind)
    {
        using var run = new TinyRun(files: 1);
        run.EditRecipe("bands = 20", "");
        TrainingResult result = run.Train(10, $"features.sample_rate={rate}", $"features.kind={kind}");

        Assert.That(result.ValidationLoss, Is.LessThan(run.Values("val_loss")[0]));
        Assert.That(AudioFile.Read(Directory.GetFiles(run.Folder().Samples)[0]).Waveform.SampleRate, Is.EqualTo(rate));
    }

    [TestCase("training.batch_size=4096", "training.segment_length=400000")]
    [TestCase("training.batch_size=65536", "training.segment_length=16000000")]
    [TestCase("filter.channels=4096", "filter.gate_channels=4096", "training.batch_size=65536")]
    public void A_recipe_too_large_for_memory_is_refused_at_once_with_what_it_needs(params string[] overrides)
    {
        using var run = new TinyRun(files: 1);

        Assert.That(
            () => run.Train(1, overrides),
            Throws.InstanceOf<DeviceException>().With.Message.Matches("[0-9,]+ MB are needed"));
        Assert.That(run.Folder().Root, Does.Not.Exist);
    }

    [Test]
    public void Ten_times_the_speech_needs_no_more_memory_to_read()
    {
        static void Read(TinyRun run, Recipe recipe)
        {
            var job = new TrainingJob(recipe, run.Options(0) with { ExtractionThreads = 1 }, backend: null);
            Corpus corpus = new CorpusBuilder(job).Build();
            corpus.MeasureStatistics();
            var reader = new BatchReader(job, corpus.Training, seed: 0);
            for (int step = 1; step <= 10; step++)
                reader.Read(step);
        }

        // Holding the extra 45 s of audio alone would take 2.9 MB.
        long few = BytesAllocated(seconds: 5, Read);
        Assert.That(BytesAllocated(seconds: 50, Read), Is.LessThan(few + 100_000));
    }

    [Test]
    public void A_hundred_times_the_speech_needs_no_more_memory_to_train_on()
    {
        static void Train(TinyRun run, Recipe recipe) =>
            Trainer.Train(recipe, run.Options(10) with { ExtractionThreads = 1 });

        // The extra audio alone would take 32 MB. What the report's pictures allocate varies by about 1 MB.
        long few = BytesAllocated(seconds: 5, Train);
        Assert.That(BytesAllocated(seconds: 500, Train), Is.LessThan(few + 3_000_000));
    }

    /// <summary>By some work on one file of this length, whose features are in the cache already.</summary>
    private static long BytesAllocated(double seconds, Action<TinyRun, Recipe> work)
    {
        using var run = new TinyRun(files: 1, seconds);
        run.Train(0);
        Recipe recipe = run.Recipe();
        long before = GC.GetAllocatedBytesForCurrentThread();
        work(run, recipe);
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    private sealed class Reports : List<TrainingProgress>, IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value) => Add(value);
    }
}
