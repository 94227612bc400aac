using System.Text.Json.Nodes;
using Nsf.Cli;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

internal sealed class ApplicationTests
{
    [TestCase("")]
    [TestCase("--help")]
    [TestCase("resynth --help")]
    [TestCase("help")]
    [TestCase("help resynth")]
    public void Help_goes_to_standard_output(string line) =>
        Assert.That(Succeed(line.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Output, Does.Contain("resynth"));

    [Test]
    public void The_help_of_every_command_ends_with_an_example_that_parses()
    {
        System.CommandLine.Command root = Application.Root(new(TextWriter.Null, TextWriter.Null, false, default));
        foreach (string name in root.Subcommands.Select(command => command.Name))
        {
            string example = Succeed(name, "--help").Output.Split("Example:")[1].Trim();

            Assert.That(example, Does.StartWith($"nsf {name} "));
            Assert.That(root.Parse(example.Split(" <")[0].Split(' ')[1..]).Errors, Is.Empty, example);
        }
    }

    [TestCase("resinth a.wav", "Did you mean resynth?")]
    [TestCase("resynth a.wav", "--output")]
    [TestCase("resynth a.wav b.wav -o out", "one argument too many. For several files, give their folder")]
    [TestCase("train speech --data a -o -", "a run needs a folder")]
    [TestCase("resynth - -o b.wav", "/dev/stdin")]
    [TestCase("eval a.wav b.wav --device cpu", "'--device' is not known here. See")]
    [TestCase("resynth a.wav -o b.wav --pitch 3", "Did you mean --pitch-shift?")]
    [TestCase("resynth a.wav -o b.wav --speed 0", "from 0.1 to 10")]
    [TestCase("resynth a.wav -o b.wav --speed 1,5", "from 0.1 to 10")]
    [TestCase("resynth a.wav -o b.wav --pitch-shift NaN", "from -36 to 36")]
    [TestCase("resynth a.wav -o b.wav --threads 0", "--threads")]
    [TestCase("resynth a.wav -o b.wav --seed", "--seed")]
    [TestCase("resynth a.wav -o b.wav --memory little", "--memory is 'little', but must be normal or save.")]
    [TestCase("export m -o m.onnx --form fft", "must be matmul, conv or conv2d.")]
    [TestCase("resynth a.wav -o b.wav --device tpu", "tpu")]
    [TestCase("resynth a.wav -o ", "empty")]
    [TestCase("extract a.wav -o b --model m --recipe nsf", "not both")]
    [TestCase("info --set filter.stages=1", "--recipe")]
    [TestCase("info --jsno", "Did you mean --json?")]
    public void Wrong_usage_exits_with_two(string line, string expected)
    {
        CommandLine run = Run(line.Split(' '));
        Assert.That((run.ExitCode, run.Output), Is.EqualTo((2, "")));
        Assert.That(run.Messages, Does.Contain(expected).And.Contain("--help"));
    }

    [Test]
    public void A_recipe_given_as_a_model_and_a_model_given_as_a_recipe_are_told_apart()
    {
        using var folder = new TemporaryFolder();
        string[] train = ["--data", TinyModel.Speech(), "-o", folder["run"], "--device", "cpu"];

        Assert.That(Run("info", "hn-nsf").Messages, Does.Contain("hn-nsf is a recipe"));
        Assert.That(Run(["train", "speech", "--init", "nsf", .. train]).Messages, Does.Contain("nsf is a recipe"));
        Assert.That(Run(["train", TinyModel.Write(folder), .. train]).Messages, Does.Contain("is a model, not a"));
    }

    [Test]
    public void Info_describes_a_model_in_words_json_and_toml()
    {
        using var folder = new TemporaryFolder();
        string model = TinyModel.Write(folder);

        JsonNode json = JsonNode.Parse(Succeed("info", model, "--json").Output);

        Assert.That(
            ((int)json["hop"], (int)json["features"]["bands"], (int)json["look_ahead_frames"]),
            Is.EqualTo((80, 80, 1)));
        Assert.That((string)json["provenance"]["made_by"], Is.EqualTo("a test"));
        Assert.That(
            Succeed("info", folder.Path).Output,
            Does.Contain("16000 Hz").And.Contain("80 log-mel").And.Contain("a test"));
        Assert.That(Succeed("info", model, "--toml").Output, Does.Contain("[filter]"));
    }

    [Test]
    public void Info_gives_the_cost_of_the_papers_model()
    {
        // Each product's taps x inputs x outputs. A product at the frame rate counts once in a hop of 80 samples.
        const double Condition = (2 * (61 + 32) * 4 * 32 + 3 * 64 * 63) / 80.0, Source = 8;
        const double GatedLayer = 3 * 64 * 64 + 32 * 64 + 64 * 128 + 64 * 64 / 80.0;
        const double Stage = 64 + 10 * GatedLayer + 128 * 16 + 16 * 2;

        JsonNode json = JsonNode.Parse(Succeed("info", "--recipe", "nsf", "--json").Output);

        Assert.That((double)json["multiply_adds_per_sample"], Is.EqualTo(Condition + Source + 5 * Stage).Within(0.5));
    }

    [Test]
    public void A_terminal_gets_a_bar_and_file_names_stay_text()
    {
        using StringWriter output = new(), messages = new();
        var terminal = new Terminal(output, messages, isInteractive: true, CancellationToken.None);
        int result = terminal.WithProgress("[red]", progress =>
        {
            progress.Report(0.5, "a[1].wav");
            terminal.Note("b[/].wav");
            return 7;
        });
        Assert.That((result, output.ToString()), Is.EqualTo((7, "")));
        Assert.That(messages.ToString(), Does.Contain("b[/].wav"));
    }
}
