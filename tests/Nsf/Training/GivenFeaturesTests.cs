using Nsf.Training;

namespace Nsf.Tests;

/// <summary>Feature files beside a recording are used, or else named.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class GivenFeaturesTests : IDisposable
{
    private const int Frames = 81, Bands = 20;

    private static readonly float[] Mel = TestSignals.Noise(Frames * Bands, 3);

    private readonly TinyRun run = new(files: 1);

    public void Dispose() => run.Dispose();

    [Test]
    public void Log_mels_without_F0_take_it_from_the_recording([Values("npy", "npz", "pt")] string format)
    {
        byte[] array = NpyBytes.Of(Mel, $"{Frames}, {Bands}");
        File.WriteAllBytes(run[$"data/vowel-0.{format}"], format switch
        {
            "npy" => array,
            "npz" => NpyBytes.Compressed(("mel", array)),
            _ => TorchBytes.Of(Mel, [1, Bands, Frames], [Mel.Length, 1, Bands]),
        });

        Excerpt read = Prepare();

        Assert.That(read.Spectral.ToArray(), Is.EqualTo(Mel));
        Assert.That(read.F0.ToArray()[5..^5], Is.All.EqualTo(120).Within(1));
        Assert.That(run.Log, Has.One.Contains("F0 is taken from the recording for 1").And.None.Contains("Not used"));
    }

    [Test]
    public void A_tensor_goes_with_the_F0_beside_it()
    {
        File.WriteAllBytes(run["data/vowel-0.pt"], TorchBytes.Of(Mel, [Frames, Bands], [Bands, 1]));
        File.WriteAllBytes(run["data/vowel-0.f0"], NpyBytes.Raw(Enumerable.Repeat(222f, Frames)));

        Assert.That(Prepare().F0.ToArray(), Is.All.EqualTo(222));
        Assert.That(run.Log, Has.One.Contains("feature files beside 1 of").And.None.Contains("Not used"));
    }

    [Test]
    public void A_feature_file_that_is_not_used_is_named(
        [Values(".f0", ".mgc", ".mel.npy", "-feats.npy", ".spec.pt", ".wav.f0.npy", ".h5")] string ending)
    {
        File.WriteAllBytes(run[$"data/vowel-0{ending}"], []);
        File.WriteAllText(run["data/vowel-0.txt"], "A transcript is no feature file.");
        Prepare();

        Assert.That(run.Log.Where(line => line.StartsWith("Not used", StringComparison.Ordinal)),
            Has.One.Items.And.One.Contains($"vowel-0{ending}."));
    }

    private Excerpt Prepare() => new CorpusBuilder(run.Job()).Build().Training.Single().Original.ReadStart(Frames);
}
