using System.Runtime.InteropServices;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Training;

namespace Nsf.Tests;

internal sealed class ResumeTests
{
    [TestCase("training.optimiser=adam")]
    [TestCase("training.optimiser=muon", "training.weight_decay=0.1", "filter.channels=16", "filter.gate_channels=16")]
    [TestCase("training.optimiser=soap", "training.averaging=0.9")]
    [TestCase("training.optimiser=sgd", "training.learning_rate=0.003")]
    [TestCase("training.averaging=0.9", "training.speeds=[0.9, 1.0, 1.2]", "training.gain_db=[-10, 5]")]
    [TestCase("training.learning_rate=0.3", "training.validate_every=100")]
    public void Twenty_steps_equal_seven_a_resume_and_thirteen(params string[] overrides)
    {
        using var run = new TinyRun();
        run.Train(7, overrides);
        run.Train(20, overrides);

        Assert.That(run.Log, Has.One.Contains("from step 7"));
        run.AssertSameAsUninterrupted(20, overrides);
    }

    /// <summary>
    /// The checkpoint is made to look as if the bundled recipe had had another network when it was written.
    /// </summary>
    [Test]
    public void A_run_whose_bundled_recipe_has_changed_keeps_its_own_and_takes_overrides()
    {
        using var run = new TinyRun();
        run.Train(2, "source.harmonics=3");
        Checkpoint first = run.Newest();
        Engine.Graph graph = new Models.Network(first.Recipe.Network, first.Recipe.Features.Shape).Graph;
        Assert.That(() => run.Train(3), Throws.TypeOf<InvalidDataException>(), "the user's own change is refused");
        (first with { State = first.State with { BundledBase = "an earlier release's" } })
            .Write(run.Folder().CheckpointAt(2), graph, new Dictionary<string, string> { ["source"] = first.Source });

        run.Train(4, "training.learning_rate=0.5e-2");

        Recipe resumed = run.Newest().Recipe;
        Assert.That((resumed.Network.Source.Harmonics, resumed.Training.LearningRate), Is.EqualTo((3, 0.005)));
        Assert.That(run.Log, Has.One.Contains("the run keeps its own").And.One.Contains("from step 2"));
    }

    [Test]
    public void A_finished_run_is_left_as_it_is_and_a_lost_model_is_restored()
    {
        using var run = new TinyRun();
        run.Train(7);
        File.Delete(run.Folder().Model);
        run.Train(7);

        run.AssertSameAsUninterrupted(7);
    }

    [Test]
    public void Cancelling_saves_the_run()
    {
        using var run = new TinyRun();
        using var stop = new CancellationTokenSource();
        TrainingResult result = Trainer.Train(run.Recipe(), run.Options(20), new AfterStep(6, stop.Cancel), stop.Token);

        Assert.That((result.Stop, result.Steps, run.Newest().State.Step), Is.EqualTo((TrainingStop.Cancelled, 7L, 7L)));
        Assert.That(result.ModelPath, Does.Exist);
        run.Train(20);
        run.AssertSameAsUninterrupted(20);
    }

    [Test]
    public void A_damaged_newest_checkpoint_is_passed_over([Values("cut", "empty", "weight", "state")] string damage)
    {
        using var run = new TinyRun();
        run.Train(13);
        string newest = run.Folder().CheckpointAt(13);
        byte[] bytes = File.ReadAllBytes(newest);
        bytes[damage == "state" ? bytes.AsSpan().IndexOf(":13,"u8) + 2 : bytes.Length - 4] ^= 1;
        File.WriteAllBytes(newest, damage switch { "cut" => bytes[..^100], "empty" => [], _ => bytes });
        run.Train(20);

        Assert.That(run.Log, Has.One.Contains("Passing over the checkpoint step-00000013"));
        Assert.That(run.Log, Has.One.Contains("from step 10"));
        run.AssertSameAsUninterrupted(20);
    }

    [Test]
    public void After_a_failed_write_the_run_resumes_from_the_last_whole_checkpoint()
    {
        using var run = new TinyRun();
        string blocked = Directory.CreateDirectory(run.Folder().CheckpointAt(10)).FullName;
        Assert.That(() => run.Train(20), Throws.TypeOf<IOException>().With.Message.Contains(blocked));

        // What a full disk leaves: half a line and half a file.
        Directory.Delete(blocked);
        string unfinished = Path.Combine(run.Folder().Checkpoints, ".0" + AtomicFile.TemporarySuffix);
        File.WriteAllText(unfinished, "half");
        File.AppendAllText(run.Folder().Metrics, "{\"step\":11,\"lo");
        run.Train(20);

        Assert.That(run.Log, Has.One.Contains("from step 5"));
        Assert.That(unfinished, Does.Not.Exist);
        run.AssertSameAsUninterrupted(20);
    }

    [Test]
    public void A_model_without_checkpoints_is_not_overwritten()
    {
        using var run = new TinyRun();
        run.Train(5);
        byte[] model = File.ReadAllBytes(run.Folder().Model);
        Directory.Delete(run.Folder().Checkpoints, recursive: true);

        Assert.That(
            () => run.Train(10), Throws.TypeOf<InvalidDataException>().With.Message.Contains("no whole checkpoint"));
        Assert.That(File.ReadAllBytes(run.Folder().Model), Is.EqualTo(model));
    }

    [Test]
    public void Two_trainers_cannot_share_a_run_folder()
    {
        using var run = new TinyRun();
        Exception refusal = null;
        Trainer.Train(run.Recipe(), run.Options(5), new AfterStep(2, () => refusal = Assert.Catch(() => run.Train(5))));

        Assert.That(refusal, Is.TypeOf<IOException>().With.Message.Contains("Another trainer is using"));
        run.AssertSameAsUninterrupted(5);
    }

    [TestCase("filter.layers", "3")]
    [TestCase("features.bands", "24")]
    [TestCase("source.best_phase", "false")]
    [TestCase("training.optimiser", "sgd")]
    public void Resuming_with_a_different_model_is_refused(string key, string value)
    {
        using var run = new TinyRun();
        run.Train(2);

        Assert.That(
            () => run.Train(4, $"{key}={value}"), Throws.TypeOf<InvalidDataException>().With.Message.Contains(key));
        Assert.That(run.Newest().State.Step, Is.EqualTo(2));
    }

    [Test]
    public void A_changed_loss_is_noted_and_starts_the_search_for_the_best_model_again()
    {
        using var run = new TinyRun();
        double before = run.Train(10).ValidationLoss;
        TrainingResult result = run.Train(15, "loss.1.weight=100", "training.averaging=0.5");

        Assert.That(run.Log, Has.One.Contains("another loss, training.averaging (0.0, not 0.5)"));
        Assert.That(result.ValidationLoss, Is.GreaterThan(10 * before));
    }

    [Test]
    public void A_step_that_is_not_finite_is_skipped_and_named()
    {
        using var run = new TinyRun();
        Utterance spoiled = new CorpusBuilder(run.Job()).Build().Training[0];
        Spoil(spoiled.Original);
        TrainingResult result = run.Train(20);

        List<long> skipped = run.StepsWith("skipped");
        Assert.That(skipped, Is.Not.Empty);
        foreach (long step in skipped)
            Assert.That(run.Log, Has.One.StartsWith($"Step {step} was skipped").With.Contains(spoiled.Source.Audio));
        Assert.That(run.Newest().State.Updates, Is.EqualTo(20 - skipped.Count));
        Assert.That(result.ValidationLoss, Is.LessThan(run.Values("val_loss")[0]));
    }

    [Test]
    public void A_run_of_such_steps_stops_training_and_keeps_the_last_good_checkpoint()
    {
        using var run = new TinyRun();
        string[] often = ["training.optimiser=sgd", "training.learning_rate=0.003", "training.checkpoint_every=1"];
        run.Train(5, often);
        byte[] model = File.ReadAllBytes(run.Folder().Model);

        Assert.That(
            () => run.Train(40, [.. often, "training.learning_rate=1e30"]),
            Throws.TypeOf<NotFiniteNumberException>().With.Message.Contains("10 steps in a row"));
        Assert.That(run.Newest().State.Step, Is.EqualTo(5));
        Assert.That(File.ReadAllBytes(run.Folder().Model), Is.EqualTo(model));
        run.Train(20, often);
        run.AssertSameAsUninterrupted(20, often);
    }

    [Test]
    public void A_checkpoint_of_version_1_resumes()
    {
        using var run = new TinyRun();
        Directory.CreateDirectory(run.Folder().Checkpoints);
        string fixture = Path.Combine(Repository.Root, "tests/Nsf/Training/Fixtures/checkpoint-v1.safetensors");
        File.Copy(fixture, run.Folder().CheckpointAt(7));
        run.Train(10);

        Assert.That(run.StepsWith("loss"), Is.EqualTo(new[] { 8, 9, 10 }));
        Assert.That(run.Newest().State.Updates, Is.EqualTo(10));
    }

    [Test]
    public void A_later_version_is_refused_with_the_advice_to_update_though_older_checkpoints_would_open()
    {
        using var run = new TinyRun();
        run.Train(7);
        List<long> steps = run.Folder().CheckpointSteps();
        string newest = run.Folder().CheckpointAt(steps.Max());
        (Model model, Safetensors extras) = ModelFile.ReadWithExtras(newest);
        var later = new Dictionary<string, string>(extras.Metadata) { ["checkpoint_version"] = "3" };
        ModelFile.Write(newest, model, new Safetensors(extras.Tensors, later));

        Assert.That(() => run.Train(20), Throws.TypeOf<InvalidDataException>().With.Message.Contains("Update nsf"));
        Assert.That(run.Folder().CheckpointSteps(), Has.Count.GreaterThan(1).And.EqualTo(steps));
    }

    /// <summary>Turns a clip's samples to NaN. No audio file can, since such a file is refused.</summary>
    public static void Spoil(Clip clip)
    {
        byte[] bytes = File.ReadAllBytes(clip.Path);
        MemoryMarshal.Cast<byte, float>(bytes.AsSpan())[^(clip.Frames * clip.Shape.Hop)..].Fill(float.NaN);
        File.WriteAllBytes(clip.Path, bytes);
    }
}
