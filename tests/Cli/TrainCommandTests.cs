using Nsf.Models;

namespace Nsf.Tests;

internal sealed class TrainCommandTests
{
    private const long Endless = 1_000_000;

    [Test]
    public void The_command_trains_prints_the_model_and_resumes()
    {
        using var run = new TinyRun();
        CommandLine.Succeed(run.Arguments(7));
        CommandLine second = CommandLine.Succeed(run.Arguments(20));

        Assert.That(second.Output.Trim(), Is.EqualTo(run.Folder().Model));
        Assert.That(second.Messages, Does.Contain("from step 7").And.Contain("Step 20: validation loss"));
        run.AssertSameAsUninterrupted(20);
    }

    [Test]
    public void Each_option_reaches_the_trainer()
    {
        using var run = new TinyRun();
        string initial = Trainer.Train(run.Recipe(), run.Options(0, "first") with { Credit = "Old." }).ModelPath;
        CommandLine command = CommandLine.Succeed(
        [
            .. run.Arguments(Endless), "--minutes", "0.001", "--val", run.Write("val.wav", TinyRun.Vowel(99, 0.3)),
            "--init", initial, "--cache", run["cache"], "--seed", "9", "--memory", "save",
            "--set", "training.beta1=0.5", "--credit", "New.",
        ]);

        Model model = ModelFile.Read(run.Folder().Model);
        Assert.That(command.Messages, Does.Contain("memory-save").And.Contain("time is up"));
        Assert.That((model.Provenance["seed"], model.Recipe.Training.Beta1), Is.EqualTo(("9", 0.5)));
        Assert.That(model.Provenance, Does.ContainKey("fine_tuned_from"));
        Assert.That(model.Provenance["credit"], Is.EqualTo("Old. New."));
        Assert.That(Directory.GetFiles(run["cache"], "*.clip"), Has.Length.EqualTo(7));
    }

    [Test]
    public void Divergence_is_an_error_in_a_sentence()
    {
        using var run = new TinyRun();
        CommandLine command = CommandLine.Run([.. run.Arguments(40), "--set", "training.learning_rate=1e30"]);

        Assert.That(command.ExitCode, Is.EqualTo(1));
        Assert.That(command.Messages, Does.Contain("error: 10 steps in a row were not finite"));
    }

    [Test]
    public void The_report_has_both_curves_from_the_start_of_the_run_and_keeps_names_as_text()
    {
        using var run = new TinyRun(files: 0);
        run.Write("data/<b>&.wav", TinyRun.Vowel(120, 0.4));
        run.Train(7);
        run.Train(7);

        string page = File.ReadAllText(run.Folder().Report);
        Assert.That(page, Does.Contain("&#9632; training").And.Contain("&#9632; validation").And.Contain("<audio"));
        Assert.That(page, Does.Contain("&lt;b&gt;&amp;").And.Not.Contain("<b>"));
    }

    [TestCase("report.html")]
    [TestCase("samples/1-vowel-0.wav")]
    public void A_sample_or_report_that_cannot_be_written_is_one_warning(string name)
    {
        using var run = new TinyRun(files: 1);
        string blocked = Directory.CreateDirectory(run[$"run/{name}"]).FullName;

        CommandLine command = CommandLine.Succeed(run.Arguments(12));

        Assert.That(command.Messages.Split('\n'), Has.One.StartsWith($"Warning: Cannot write {blocked}"));
        Assert.That(run.Newest().State.Step, Is.EqualTo(12));
    }

    [Test]
    public void After_a_signal_the_same_command_resumes([Values("INT", "TERM", "KILL")] string signal)
    {
        using var run = new TinyRun();
        // A shell starts background jobs, such as a test run, with SIGINT ignored, and children inherit that.
        string[] nsf = ["env", "--default-signal=INT", .. Tool.Nsf];
        using (var trainer = new Tool([.. nsf, .. run.Arguments(Endless), "--threads", "1"]))
        {
            trainer.WaitUntil(() => run.Folder().CheckpointSteps() is [>= 10, ..]);
            Assert.That(CommandLine.Run(run.Arguments(Endless)).Messages, Does.Contain("Another trainer"));
            Tool.Signal(trainer.Id, signal);
            string messages = trainer.Finish().Messages;
            if (signal != "KILL")
                Assert.That(messages, Does.Contain($"Interrupted at step {run.StepsWith("loss")[^1]}, and saved"));
        }

        long steps = run.Newest().State.Step + 8;
        CommandLine.Succeed(run.Arguments(steps));
        run.AssertSameAsUninterrupted(steps);
    }
}
