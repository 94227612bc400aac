using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Nsf.Signal;
using Nsf.Training;

namespace Nsf.Tests;

/// <summary>A temporary folder with a few made-up vowels, and a network that trains in milliseconds.</summary>
internal sealed partial class TinyRun : IDisposable
{
    public const int Rate = 16000;

    private const string Toml = """
        extends = "nsf"
        [features]
        kind = "mel"
        bands = 20
        [condition]
        lstm_units = 0
        convolutions = [7]
        [filter]
        stages = 1
        layers = 2
        channels = 8
        gate_channels = 4
        skip_channels = 8
        head_channels = 4
        [[loss]]
        dft_size = 256
        frame_length = 200
        frame_shift = 80
        [training]
        learning_rate = 0.01
        warmup_steps = 3
        decay = "cosine"
        steps = 40
        batch_size = 2
        segment_length = 800
        validate_every = 5
        validate_seconds = 0
        validation_segments = 4
        checkpoint_every = 5
        """;

    private readonly TemporaryFolder folder = new();

    public TinyRun(int files = 6, double seconds = 0.4)
    {
        File.WriteAllText(RecipePath, Toml);
        Directory.CreateDirectory(Data);
        for (int i = 0; i < files; i++)
            Write($"data/vowel-{i}.wav", Vowel(120 + 20 * i, seconds));
    }

    public string RecipePath => this["tiny.toml"];

    public string Data => this["data"];

    /// <summary>What the trainer has said, over all calls.</summary>
    public List<string> Log { get; } = [];

    public string this[string name] => folder[name];

    /// <summary>Falling harmonics under a slow swell, with a little noise.</summary>
    public static float[] Vowel(double f0, double seconds)
    {
        var random = new Random((int)f0);
        float[] samples = new float[(int)(seconds * Rate)];
        for (int t = 0; t < samples.Length; t++)
        {
            double sum = 0;
            for (int k = 1; k <= 8; k++)
                sum += double.SinPi(2 * k * f0 * t / Rate) / k;
            double swell = 0.1 + 0.05 * double.SinPi(7.0 * t / Rate);
            samples[t] = (float)(sum * swell + 0.004 * (random.NextDouble() - 0.5));
        }
        return samples;
    }

    public string Write(string name, float[] samples)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[name])!);
        using FileStream file = File.Create(this[name]);
        WavWriter.Write(file, new Waveform(samples, Rate), asFloat: true);
        return this[name];
    }

    public void EditRecipe(string text, string replacement) => File.WriteAllText(
        RecipePath, File.ReadAllText(RecipePath).Replace(text, replacement, StringComparison.Ordinal));

    public void AddDiscriminators() => EditRecipe("[training]", """
        [adversarial]
        periods = [2, 5]
        period_channels = [4, 8]
        resolutions = [[64, 32, 48]]
        resolution_channels = 4
        learning_rate = 0.02
        [training]
        """);

    public Recipe Recipe(params string[] overrides) => Nsf.Recipe.Load(RecipePath, overrides);

    public RunFolder Folder(string run = "run") => new(this[run]);

    public TrainingOptions Options(long? steps, string run = "run") =>
        new() { Data = Data, RunFolder = this[run], Steps = steps, Device = new CpuDevice(1), Log = Log.Add };

    public TrainingResult Train(long steps, params string[] overrides) =>
        Trainer.Train(Recipe(overrides), Options(steps));

    /// <summary>The arguments of <c>nsf train</c> for the same run.</summary>
    public string[] Arguments(long steps, string device = "cpu") =>
        ["train", RecipePath, "--data", Data, "-o", this["run"], "--steps", $"{steps}", "--device", device];

    /// <summary>For the parts that prepare data, which never touch a back end.</summary>
    public TrainingJob Job(params string[] overrides) => new(Recipe(overrides), Options(0), backend: null!);

    public List<JsonNode> Metrics(string key, string run = "run") =>
        [.. File.ReadLines(Folder(run).Metrics).Select(line => JsonNode.Parse(line)).Where(line => line[key] != null)];

    public List<long> StepsWith(string key, string run = "run") =>
        Metrics(key, run).ConvertAll(line => (long)line["step"]);

    public float[] Values(string key, string run = "run") => [.. Metrics(key, run).Select(line => (float)line[key])];

    public string[] MetricsWithoutTimes(string run) =>
        [.. File.ReadLines(Folder(run).Metrics).Select(line => Seconds().Replace(line, ""))];

    public Checkpoint Newest(string run = "run") =>
        Checkpoint.Read(Folder(run).CheckpointAt(Folder(run).CheckpointSteps()[0]));

    /// <summary>Asserts that the run in <c>run</c> is, bit for bit, an unbroken run of so many steps.</summary>
    public void AssertSameAsUninterrupted(long steps, params string[] overrides)
    {
        Trainer.Train(Recipe(overrides), Options(steps, "whole"));
        (Checkpoint whole, Checkpoint resumed) = (Newest("whole"), Newest());
        Assert.That(resumed.State.Step, Is.EqualTo(steps));
        Assert.That(resumed.Trainables.Keys, Is.EquivalentTo(whole.Trainables.Keys));
        foreach ((string name, SavedArrays arrays) in whole.Trainables)
            Assert.That(resumed.Trainables[name], Is.EquivalentTo(arrays), name);
        Assert.That(File.ReadAllBytes(Folder().Model), Is.EqualTo(File.ReadAllBytes(Folder("whole").Model)));
        Assert.That(StepsWith("loss"), Is.EqualTo(Enumerable.Range(1, (int)steps)));
        Assert.That(StepsWith("val_loss"), Is.Unique);
        Assert.That(MetricsWithoutTimes("run"), Is.SupersetOf(MetricsWithoutTimes("whole")));
    }

    public void Dispose() => folder.Dispose();

    [GeneratedRegex("\"seconds\":[0-9.]+")]
    private static partial Regex Seconds();
}

/// <summary>Calls back on the trainer's own thread, so that a test can act at an exact step.</summary>
internal sealed class AfterStep(long step, Action action) : IProgress<TrainingProgress>
{
    public void Report(TrainingProgress value)
    {
        if (value.Stage == TrainingStage.Training && value.Done == step)
            action();
    }
}
