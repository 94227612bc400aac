using Nsf.Models;
using Nsf.Training;

namespace Nsf.Tests;

internal sealed class AdversarialTests
{
    /// <summary>The least loss of three discriminators that cannot tell the two kinds of speech apart.</summary>
    private const double Guessing = 1.5;

    private static readonly string[] StillGenerator = ["training.learning_rate=1e-9", "training.decay=constant"];

    [Test]
    public void The_discriminators_learn_from_their_step_on_and_the_generator_only_after_their_head_start()
    {
        using var run = new TinyRun();
        Trainer.Train(run.Recipe(), run.Options(10, "plain"));
        run.AddDiscriminators();
        run.Train(10, "adversarial.start_step=4", "adversarial.head_start=3");

        Assert.That(run.StepsWith("discriminator_loss"), Is.EqualTo(Enumerable.Range(4, 7)));
        Assert.That(run.StepsWith("adversarial_loss"), Is.EqualTo(Enumerable.Range(7, 4)));
        Assert.That(run.StepsWith("feature_matching_loss"), Is.EqualTo(Enumerable.Range(7, 4)));
        Assert.That(run.Values("loss")[..7], Is.EqualTo(run.Values("loss", "plain")[..7]));
        Assert.That(run.Values("loss")[7], Is.Not.EqualTo(run.Values("loss", "plain")[7]));
    }

    [Test]
    public void They_learn_to_tell_a_generator_that_stands_still()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        run.Train(40, StillGenerator);

        Assert.That(run.Values("discriminator_loss")[0], Is.GreaterThan(Guessing));
        Assert.That(run.Values("discriminator_loss")[^5..].Average(), Is.LessThan(0.8 * Guessing));
    }

    [Test]
    public void A_run_leaves_its_latest_generator_alone_though_validation_is_worse()
    {
        using var run = new TinyRun();
        run.Train(30);
        run.AddDiscriminators();
        TrainingResult result = run.Train(
            42, "adversarial.weight=1000", "training.decay=constant", "training.learning_rate=0.1",
            "training.patience=1");

        Assert.That((result.Stop, result.ModelStep), Is.EqualTo((TrainingStop.LastStep, 42L)));
        Assert.That(result.ValidationLoss, Is.GreaterThan(run.Values("val_loss").Min()));
        (Model model, Formats.Safetensors extras) = ModelFile.ReadWithExtras(result.ModelPath);
        Assert.That(extras.Tensors, Is.Empty);
        Assert.That(
            ModelWeights.Flatten(model.Weights, run.Job().Network.Graph, "model"),
            Is.EqualTo(run.Newest().Arrays[Trainable.Weights]));
    }

    [TestCase("adversarial.start_step=1")]
    [TestCase("adversarial.start_step=9", "adversarial.head_start=2")]
    [TestCase("adversarial.head_start=8", "training.optimiser=soap", "training.averaging=0.9")]
    public void Twenty_steps_equal_seven_a_resume_and_thirteen(params string[] overrides)
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        run.Train(7, overrides);
        run.Train(20, overrides);

        Assert.That(run.Newest().Trainables[Trainable.Discriminators]["adam_mean"], Has.Some.Not.Zero);
        run.AssertSameAsUninterrupted(20, overrides);
    }

    /// <summary>
    /// That checkpoint is written during the next step, which has changed the discriminators by then.
    /// </summary>
    [Test]
    public void A_scheduled_checkpoint_resumes_exactly()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        run.Train(7);
        File.Delete(run.Folder().CheckpointAt(7));
        run.Train(12);

        Assert.That(run.Log, Has.One.Contains("from step 5"));
        run.AssertSameAsUninterrupted(12);
    }

    [Test]
    public void The_threads_and_the_memory_mode_change_nothing()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        Trainer.Train(run.Recipe(), run.Options(6) with { Device = new CpuDevice(2), Memory = MemoryMode.Save });

        run.AssertSameAsUninterrupted(6);
    }

    [Test]
    public void A_step_that_is_not_finite_changes_neither_network()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        ResumeTests.Spoil(new CorpusBuilder(run.Job()).Build().Training[0].Original);
        run.Train(20);

        Checkpoint last = run.Newest();
        int taken = 20 - run.StepsWith("skipped").Count;
        Assert.That(taken, Is.InRange(1, 19));
        Assert.That((last.State.Updates, last.State.DiscriminatorUpdates), Is.EqualTo(((long)taken, (long)taken)));
        Assert.That(last.Trainables[Trainable.Discriminators].Values.SelectMany(array => array), Has.None.NaN);
    }

    [Test]
    public void A_resume_may_change_their_rate_but_neither_their_sizes_nor_their_being_there()
    {
        using var run = new TinyRun();
        Recipe without = run.Recipe();
        run.AddDiscriminators();
        run.Train(2);

        Assert.That(
            () => run.Train(4, "adversarial.periods=[2]"),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains("adversarial.periods"));
        Assert.That(
            () => Trainer.Train(without, run.Options(4)),
            Throws.TypeOf<InvalidDataException>().With.Message.Contains("[adversarial]"));
        run.Train(4, "adversarial.learning_rate=0.5");
        Assert.That(run.Log, Has.One.Contains("another adversarial.learning_rate"));
    }

    [TestCase("adversarial.resolutions=[[64,16]]", "adversarial.resolutions")]
    [TestCase("adversarial.resolutions=[[100,16,32]]", "power of two")]
    [TestCase("adversarial.resolutions=[[2048,16,32]]", "too short for the 2048 in adversarial.resolutions")]
    [TestCase("adversarial.periods=[1600]", "too short for the 1600 in adversarial.periods")]
    [TestCase("adversarial={periods=[], period_channels=[0]}", "an item of adversarial.period_channels")]
    [TestCase("adversarial.period_channels=[]", "adversarial.period_channels")]
    [TestCase("adversarial={periods=[], resolutions=[]}", "together is 0")]
    public void Sizes_that_cannot_work_are_refused_before_any_file_is_written(string assignment, string cause)
    {
        using var run = new TinyRun(files: 1);
        run.AddDiscriminators();

        Assert.That(() => run.Train(1, assignment), Throws.TypeOf<InvalidDataException>().With.Message.Contains(cause));
        Assert.That(run.Folder().Root, Does.Not.Exist);
    }

    [Test]
    public void A_WaveNet_is_refused() => Assert.That(
        () => Recipe.Load("wavenet-mulaw", "adversarial.weight=1"),
        Throws.TypeOf<InvalidDataException>().With.Message.Contains("makes no waveform"));

    [Test]
    public void A_checkpoint_of_version_2_resumes_with_its_discriminators()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        Directory.CreateDirectory(run.Folder().Checkpoints);
        string fixture = Path.Combine(Repository.Root, "tests/Nsf/Training/Fixtures/checkpoint-v2.safetensors");
        File.Copy(fixture, run.Folder().CheckpointAt(40));
        run.Train(40, StillGenerator);
        SavedArrays stored = Checkpoint.Read(fixture).Trainables[Trainable.Discriminators];
        Assert.That(run.Newest().Trainables[Trainable.Discriminators], Has.Count.EqualTo(3).And.EquivalentTo(stored));
        run.Train(42, StillGenerator);

        Assert.That(run.Newest().State.DiscriminatorUpdates, Is.EqualTo(42));
        Assert.That(run.Values("discriminator_loss"), Has.Length.EqualTo(2).And.All.LessThan(Guessing));
    }

    [Test]
    public void One_set_of_discriminators_serves_every_convention()
    {
        using var run = new TinyRun();
        var recipe = Recipe.Load(
            "universal-gan", "conventions={presets=['hifigan', 'vocos', 'speecht5'], random=0}",
            "adversarial.head_start=0",
            "training={batch_size=1, segment_length=8192, validation_segments=1, speeds=[1.0]}");
        Trainer.Train(recipe, run.Options(6) with { InitialModel = "universal" });

        Conventions conventions = new(recipe.Settings);
        Assert.That(Enumerable.Range(1, 6).Select(step => conventions.Of(0, step)).Distinct().Count(), Is.AtLeast(2));
        Assert.That(conventions.Recipes[2].Adversarial.Resolutions[0], Is.EqualTo(new[] { 512, 160, 400 }));
        Assert.That(run.Values("feature_matching_loss"), Has.Length.EqualTo(6).And.All.Positive);
    }

    [Test]
    public void The_trained_V2_is_fine_tuned_against_the_published_resolutions()
    {
        using var run = new TinyRun();
        CommandLine.Succeed("import", HifiGanParityTests.Checkpoint("trained-v2"), "-o", run["v2.safetensors"]);
        var recipe = Recipe.Load(
            "hifigan-gan", "adversarial.head_start=1", "training={batch_size=1, validation_segments=1}");
        Trainer.Train(recipe, run.Options(2) with { InitialModel = run["v2.safetensors"] });

        Assert.That(
            run.Newest().Recipe.Settings.Adversarial.Resolutions,
            Is.EqualTo(new Recipes.AdversarialSettings().Resolutions));
        Assert.That(run.Values("adversarial_loss"), Has.Length.EqualTo(1).And.All.Positive);
    }
}
