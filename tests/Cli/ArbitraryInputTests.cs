using System.Globalization;
using System.IO.Compression;
using Nsf.Cli;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>
/// Whatever finite numbers a file holds, and whatever the options, it gives an output or an error of one line that
/// names it, and the rest of its batch is made.
/// </summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class ArbitraryInputTests : IDisposable
{
    private const int Batches = 6, Files = 6;

    private static readonly Dictionary<string, Func<Recipe>> Families = new()
    {
        ["stages"] = () => Recipe.Load("speech", "spectral_stages.stages=2", "spectral_stages.channels=8"),
        ["hifigan"] = () => Recipe.Load("nsf-hifigan", "hifigan.channels=32"),
        ["paper"] = () => TinyModel.Create("features.kind=mgc").Recipe,
        ["envelope"] = () => TinyModel.Create("source.kind=pulse", "noise_branch.merge=envelope").Recipe,
        ["cyclic"] = () => TinyModel.Create("source.kind=cyclic-noise", "noise_branch.merge=sinc").Recipe,
    };

    private readonly TemporaryFolder folder = new();
    private Random random;

    public void Dispose() => folder.Dispose();

    [Test]
    public void Synth_takes_any_features([ValueSource(nameof(Models))] string family)
    {
        (string model, Recipe recipe) = Prepare(family);
        int made = 0;
        for (int batch = 0; batch < Batches; batch++)
        {
            for (int file = 0; file < Files; file++)
                WriteFeatures(recipe, $"in{batch}/{file}.npz", $"f0{batch}/{file}.npy");
            string[] f0 = batch % 2 == 0 ? [] : ["--f0", folder[$"f0{batch}"]];
            made += RunBatch("synth", batch, ["--model", model, .. f0, .. SpeechOptions()]);
        }
        Assert.That(made, Is.GreaterThan(Batches), "Most were refused, so little was tested.");
    }

    [Test]
    public void Resynth_extract_and_eval_take_any_samples([ValueSource(nameof(Models))] string family)
    {
        string model = Prepare(family).Model;
        int made = 0;
        for (int batch = 0; batch < Batches; batch++)
        {
            for (int file = 0; file < Files; file++)
            {
                float[] samples = Values(Pick(0, 1, 79, 513, 1500), Pick(0, 0, 0.5f), Pick(0, 1e-30f, 0.1f, 1, 1e9f));
                new Waveform(samples, Pick(8000, 11025, 16000, 44100, 192000))
                    .SaveAs(folder[$"in{batch}/{file}.wav"], asFloat: true);
            }
            made += batch % 3 == 0
                ? RunBatch("extract", batch, ["--model", model])
                : RunBatch("resynth", batch, ["--model", model, .. SpeechOptions()]);
            string scored = folder[$"in{batch}/0.wav"];
            Assert.That(
                CommandLine.Run("eval", scored, scored, "--json", "--report", folder["page.html"]).Messages,
                Does.Not.Contain(Application.Bug));
        }
        Assert.That(made, Is.GreaterThan(Batches), "Most were refused, so little was tested.");
    }

    [Test]
    public void A_bug_fails_one_file_in_one_line()
    {
        List<string> errors = [], written = [];
        var batch = new FileBatch(_ => { }, errors.Add, written.Add, Progress: null, CancellationToken.None);
        FileJob[] jobs = [new(new("a.npz", "a"), folder["a.wav"]), new(new("b.npz", "b"), folder["b.wav"])];

        batch.Run(jobs, step => ArgumentOutOfRangeException.ThrowIfEqual(step.Input.Name, "a"));

        Assert.That(written, Is.EqualTo(new[] { folder["b.wav"] }));
        Assert.That(errors.Single(), Does.StartWith($"a.npz: {Application.Bug}").And.Not.Contain("Parameter"));
    }

    private static string[] Models() => ["world", .. Families.Keys];

    private (string Model, Recipe Recipe) Prepare(string family)
    {
        random = new Random(Array.IndexOf(Models(), family));
        if (family == "world")
            return (family, new Synthesis.WorldSynthesizer().Recipe);
        Model model = TinyModel.Create(Families[family]());
        ModelFile.Write(folder["model.safetensors"], model);
        return (folder["model.safetensors"], model.Recipe);
    }

    /// <summary>Gives the number of files that were made.</summary>
    private int RunBatch(string command, int batch, string[] options)
    {
        CommandLine run = CommandLine.Run(
            [command, folder[$"in{batch}"], "-o", folder[$"out{batch}"], "--device", "cpu", .. options]);

        string[] made = run.Output.Split(Environment.NewLine, StringSplitOptions.RemoveEmptyEntries);
        string[] errors = Array.FindAll(run.Messages.Split('\n'), line => line.Split(':')[0] == "error");
        string context = $"{string.Join(' ', options)}\n{run.Messages}";
        Assert.That(run.Messages, Does.Not.Contain(Application.Bug).And.Not.Contain("to be written"), context);
        Assert.That(errors, Has.Length.EqualTo(Files - made.Length).And.All.Contain(folder.Path), context);
        Assert.That(run.ExitCode, Is.EqualTo(Math.Sign(errors.Length)), context);
        Assert.That(made, Has.All.Exist);
        return made.Length;
    }

    private string[] SpeechOptions() =>
    [
        "--pitch-shift", Pick(0, -36, 36, 1e-9, 72 * random.NextDouble() - 36).ToString(CultureInfo.InvariantCulture),
        "--speed", Pick(1, 0.1, 10, Math.Pow(3, 2 * random.NextDouble() - 1)).ToString(CultureInfo.InvariantCulture),
        "--precision", Pick("exact", "fast"), "--memory", Pick("normal", "save"), .. Pick<string[]>([], ["--float"]),
    ];

    private void WriteFeatures(Recipe recipe, string name, string f0Name)
    {
        int frames = Pick(1, 2, 3, 9), width = recipe.Dimensions;
        float[] F0()
        {
            float[] odd = [0, float.Epsilon, 1e-13f, 9.9f, 10, 21, 220, 3000, recipe.SampleRate / 2f];
            return [.. Enumerable.Range(0, frames).Select(_ => Pick(odd))];
        }

        float[] spectral = Pick(true, false)
            ? Values(frames * width, centre: 0, spread: 0.1f)
            : Values(frames * width, Pick(0, -5, 3, -1e5f), Pick(0, 2, 30, 5e5f, 1e38f));
        AtomicFile.Write(folder[name], stream =>
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
            Npz.Add(archive, FeatureArchive.NameOf(recipe.FeatureKind), [frames, width], spectral);
            Npz.Add(archive, FeatureArchive.F0, [frames], F0());
            Npz.Add(archive, FeatureArchive.Aperiodicity, [frames, 1], Values(frames, -10, Pick(0, 10, 1e5f)));
        });
        AtomicFile.Write(folder[f0Name], stream => Npy.Write(stream, [frames], F0()));
    }

    private float[] Values(int count, float centre, float spread) =>
        [.. Enumerable.Range(0, count).Select(_ => centre + spread * (2 * random.NextSingle() - 1))];

    private T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
}
