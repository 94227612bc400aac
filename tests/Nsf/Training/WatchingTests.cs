using System.Text.Json.Nodes;

namespace Nsf.Tests;

/// <summary>What a run shows while it trains: TensorBoard's events, and validations on a timer.</summary>
internal sealed class WatchingTests
{
    /// <summary>Prints each tag's steps, with a scalar's value, a sound's seconds and a picture's width.</summary>
    private const string ReadEvents = """
        import io, json, sys, wave
        from PIL import Image
        from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
        run = EventAccumulator(sys.argv[1], {"scalars": 0, "images": 0, "audio": 0}).Reload()
        def seconds(event):
            sound = wave.open(io.BytesIO(event.encoded_audio_string))
            return sound.getnframes() / event.sample_rate
        def width(event):
            return Image.open(io.BytesIO(event.encoded_image_string)).convert("RGB").width
        def points(kind, read, measure):
            return {tag: [[event.step, measure(event)] for event in read(tag)] for tag in run.Tags()[kind]}
        scalars = points("scalars", run.Scalars, lambda event: event.value)
        print(json.dumps(scalars | points("audio", run.Audio, seconds) | points("images", run.Images, width)))
        """;

    [Test]
    public void TensorBoard_reads_a_run_and_after_a_resume_has_each_step_once()
    {
        using var run = new TinyRun();
        run.AddDiscriminators();
        run.Train(8);
        AssertShowsMetrics(run, 8);

        // As if it had been killed: steps 6 to 8 are taken again, and at another rate they differ.
        File.Delete(run.Folder().CheckpointAt(8));
        run.Train(12, "training.learning_rate=0.02");
        JsonObject shown = AssertShowsMetrics(run, 12);

        string sample = Path.GetFileNameWithoutExtension(Directory.GetFiles(run.Folder().Samples).Single());
        foreach (string tag in new[] { $"{sample}/natural", $"{sample}/generated" })
        {
            Assert.That((double)shown[tag].AsArray()[^1][1], Is.EqualTo(0.4).Within(0.01));
            Assert.That((int)shown[$"{tag}_spectrogram"].AsArray()[^1][1], Is.EqualTo(160).Within(4));
        }
        Assert.That((int)shown[$"{sample}/generated"].AsArray()[^1][0], Is.EqualTo(12));
    }

    [Test]
    public void Events_that_cannot_be_written_draw_one_warning()
    {
        using var run = new TinyRun();
        Directory.CreateDirectory(run.Folder().NextEventFile());

        Assert.That(run.Train(6).Steps, Is.EqualTo(6));
        Assert.That(run.Log, Has.One.Contains("without TensorBoard's events"));
    }

    [Test]
    public void A_validation_on_the_timer_adds_to_the_curve_and_changes_nothing_else()
    {
        using var run = new TinyRun();
        string[] rare = ["training.validate_every=1_000_000", "training.checkpoint_every=1_000_000"];
        using var stop = new CancellationTokenSource();
        Trainer.Train(
            run.Recipe([.. rare, "training.validate_seconds=1e-9"]), run.Options(100_000), new UntilValidated(stop),
            stop.Token);
        long steps = run.Newest().State.Step;

        Assert.That(run.StepsWith("val_loss"), Has.Count.AtLeast(3));
        Assert.That(run.Newest().State.Best.Step, Is.Zero);
        Trainer.Train(run.Recipe(rare), run.Options(steps, "untimed"));
        Assert.That(run.StepsWith("val_loss", "untimed"), Is.EqualTo(new[] { 0, steps }));
        Assert.That(run.Newest().Arrays, Is.EquivalentTo(run.Newest("untimed").Arrays));
    }

    private static JsonObject AssertShowsMetrics(TinyRun run, int steps)
    {
        JsonObject shown = JsonNode.Parse(PeerPython.Run("-c", ReadEvents, run.Folder().Root)).AsObject();
        Assert.That(run.StepsWith("loss"), Has.Count.EqualTo(steps));
        foreach (string key in new[] { "loss", "learning_rate", "discriminator_loss", "adversarial_loss", "val_loss" })
        {
            JsonArray points = shown[key == "val_loss" ? "validation/loss" : $"train/{key}"].AsArray();
            Assert.That(points.Select(point => (long)point[0]), Is.EqualTo(run.StepsWith(key)), key);
            Assert.That(points.Select(point => (float)point[1]), Is.EqualTo(run.Values(key)), key);
        }
        return shown;
    }

    /// <summary>
    /// Stops a run once its validation loss has changed, however long the timer takes on this machine.
    /// </summary>
    private sealed class UntilValidated(CancellationTokenSource stop) : IProgress<TrainingProgress>
    {
        private double? first;

        public void Report(TrainingProgress value)
        {
            if (value.Stage != TrainingStage.Training)
                return;
            first ??= value.ValidationLoss;
            if (first != value.ValidationLoss)
                stop.Cancel();
        }
    }
}
