using Nsf.Models;

namespace Nsf.Tests;

/// <summary>
/// Files that past releases wrote, in folders named after their commits. A release's <c>info --toml</c> gave the
/// recipe, and its <c>extract</c> the features of the sample speech's cards-1.wav. It trained on that recording to step
/// 7, which is <c>run</c>, made <c>speech.wav</c> with that model, and then resumed to step 12, which gave
/// <c>resumed.jsonl</c>. The spectral stages speak cards-3.wav: on cards-1.wav the release's own speech moves by 8e-6
/// with the width of the processor's vectors, which would hide a change.
/// </summary>
/// <param name="folder">The folder under <c>Fixtures</c>.</param>
/// <param name="featuresGiven">Whether the features lay beside the recording, or training extracted its own.</param>
[TestFixture("b1aec42", true)]
[TestFixture("54eb32d/paper", true)]
[TestFixture("54eb32d/hifigan", true)]
[TestFixture("54eb32d/spectral-stages", false)]
internal sealed class ReleaseTests(string folder, bool featuresGiven)
{
    public static readonly string Root = Path.Combine(Repository.Root, "tests", "Project", "Fixtures");

    private readonly string fixtures = Path.Combine(Root, folder);

    public static string FeaturesIn(string folder) => Directory.GetFiles(folder, "*.npz").Single();

    [Test]
    public void Its_recipe_still_means_what_its_model_holds() => Assert.That(
        Recipe.Load(Fixture("recipe.toml")).ToToml(),
        Is.EqualTo(ModelFile.Read(Fixture("run/model.safetensors")).Recipe.ToToml()));

    [Test]
    public void Its_model_gives_the_same_speech_from_its_features()
    {
        using var vocoder = Vocoder.Load(Fixture("run/model.safetensors"));
        Audio speech = vocoder.Synthesize(Features.Load(FeaturesIn(fixtures), vocoder.Recipe));

        Assert.That(Difference.Largest(Audio.Load(Fixture("speech.wav")).Samples, speech.Samples), Is.LessThan(1e-5));
    }

    [Test]
    public void Its_run_resumes_with_the_losses_that_it_would_have_had()
    {
        using var run = new TinyRun(files: 0);
        Directory.CreateDirectory(run.Folder().Checkpoints);
        Directory.CreateDirectory(run["release"]);
        foreach (string file in Directory.GetFiles(Fixture("run"), "*", SearchOption.AllDirectories))
            File.Copy(file, run[Path.GetRelativePath(fixtures, file)]);
        File.Copy(Fixture("resumed.jsonl"), run.Folder("release").Metrics);
        if (featuresGiven)
            File.Copy(Fixture("cards-1.npz"), run["data/cards-1.npz"]);
        File.Copy(TinyModel.Speech("cards-1"), run["data/cards-1.wav"]);

        Trainer.Train(Recipe.Load(Fixture("recipe.toml")), run.Options(12));

        Assert.That(run.Log, Has.One.Contains("from step 7").And.None.Contains("changed").And.None.Contains("another"));
        Assert.That(run.StepsWith("loss"), Is.EqualTo(Enumerable.Range(1, 12)));
        foreach (string key in new[] { "loss", "val_loss" })
            Assert.That(Difference.Largest(run.Values(key, "release"), run.Values(key)), Is.LessThan(1e-3), key);
    }

    private string Fixture(string name) => Path.Combine(fixtures, name);
}
