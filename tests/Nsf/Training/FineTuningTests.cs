using System.Runtime.InteropServices;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;
using Nsf.Training;

namespace Nsf.Tests;

internal sealed class FineTuningTests
{
    [Test]
    public void Fine_tuning_starts_from_the_model_whatever_network_the_recipe_has()
    {
        using var run = new TinyRun();
        TrainingResult first = Trainer.Train(run.Recipe(), run.Options(10, "first"));
        run.Write("data/vowel-0.wav", TinyRun.Vowel(300, 0.4));
        Recipe other = run.Recipe("filter.layers=4", "features.bands=40", "training.learning_rate=0.005");
        Trainer.Train(other, run.Options(3) with { InitialModel = run["first"] });
        TrainingResult result = Trainer.Train(other, run.Options(10) with { InitialModel = first.ModelPath });

        (Model before, Model after) = (ModelFile.Read(first.ModelPath), ModelFile.Read(result.ModelPath));
        Assert.That(run.Log, Has.Some.Contains("features.bands (20, not 40), filter.layers (2, not 4)"));
        Assert.That(RecipeChanges.InModel(before.Recipe, after.Recipe), Is.Empty);
        Assert.That(after.Recipe.Training.LearningRate, Is.EqualTo(0.005));
        Assert.That(after.Statistics.Mean, Is.EqualTo(before.Statistics.Mean));
        Assert.That(run.Values("val_loss")[0], Is.EqualTo(first.ValidationLoss).And.GreaterThan(result.ValidationLoss));
    }

    [Test]
    public void A_credit_that_the_model_has_already_is_not_repeated()
    {
        using var run = new TinyRun();
        string first = Trainer.Train(run.Recipe(), run.Options(0, "first") with { Credit = "Ours." }).ModelPath;

        var again = Trainer.Train(run.Recipe(), run.Options(0) with { InitialModel = first, Credit = "Ours." });

        Assert.That(ModelFile.Read(again.ModelPath).Provenance["credit"], Is.EqualTo("Ours."));
    }

    [Test]
    public void Audio_is_brought_to_the_level_of_the_features()
    {
        using var run = new TinyRun(files: 1);
        Clip clip = new CorpusBuilder(run.Job("features.level_db=-35")).Build().Training[0].Original;

        Assert.That(20 * Math.Log10(Level.Rms(clip.ReadStart(clip.Frames).Natural.Span)), Is.EqualTo(-35).Within(0.2));
    }

    [Test]
    public void A_model_with_a_fixed_input_level_is_trained_at_its_own_output_level()
    {
        using var run = new TinyRun();
        string quiet = Trainer.Train(run.Recipe("features.level_db=-10"), run.Options(0, "first")).ModelPath;
        Trainer.Train(run.Recipe(), run.Options(0) with { InitialModel = quiet });

        // Samples are written with the target's gain undone.
        float[] sample = AudioFile.Read(Directory.GetFiles(run.Folder().Samples)[0]).Waveform.Samples;
        Assert.That(run.Newest().State.TargetGainDb, Is.LessThan(-3));
        Assert.That(20 * Math.Log10(Level.Rms(sample)), Is.EqualTo(-10).Within(1));
        Assert.That(run.Values("val_loss")[0], Is.Not.EqualTo(run.Values("val_loss", "first")[0]));
    }

    [Test]
    public void The_gain_of_the_target_leaves_the_features_as_they_are()
    {
        using var run = new TinyRun(files: 1);
        IReadOnlyList<Utterance> utterances = new CorpusBuilder(run.Job()).Build().Training;
        Batch plain = new BatchReader(run.Job(), utterances, seed: 0).Read(1);
        Batch quiet = new BatchReader(run.Job(), utterances, seed: 0) { TargetGainDb = -20 }.Read(1);

        Assert.That(quiet.Spectral, Is.EqualTo(plain.Spectral));
        Assert.That(quiet.Natural, Is.EqualTo(plain.Natural.Select(sample => sample * 0.1f)));
    }

    [Test]
    public void Feature_files_beside_the_audio_are_used_in_place_of_analysis(
        [Values("npz", "npy", "mfbsp")] string format)
    {
        using var run = new TinyRun(files: 1);
        Utterance Prepare() => new CorpusBuilder(run.Job("training.speeds=[0.5, 2.0]")).Build().Training[0];
        Assert.That(Prepare().AtSpeeds, Has.Count.EqualTo(2));

        foreach (float f0 in new[] { 222f, 333f })
        {
            Features given = WriteFeatures(run[$"data/vowel-0.{format}"], frames: f0 == 222 ? 79 : 80, f0);
            Clip clip = Prepare().AtSpeeds.Single();
            Excerpt read = clip.ReadStart(clip.Frames);
            Assert.That(read.Spectral.ToArray(), Is.EqualTo(given.Spectral.ToArray()));
            Assert.That(read.F0.ToArray(), Is.All.EqualTo(f0));
            Assert.That(read.Natural.ToArray(), Is.EqualTo(TinyRun.Vowel(120, 0.4)[..(given.FrameCount * 80)]));
        }
        Assert.That(run.Train(2).Steps, Is.EqualTo(2));
        Assert.That(run.Log, Has.Some.Contains("feature files beside 1 of"));
    }

    [Test]
    public void Features_of_another_length_than_their_audio_are_named_and_left_out()
    {
        using var run = new TinyRun(files: 2);
        WriteFeatures(run["data/vowel-1.npz"], frames: 60, f0: 100);

        Assert.That(new CorpusBuilder(run.Job()).Build().Training, Has.Count.EqualTo(1));
        Assert.That(run.Log, Has.One.Contains("vowel-1.npz has 60 frames, and the audio beside it has 81"));
    }

    [Test]
    public void Given_features_that_are_unlike_the_models_draw_a_warning()
    {
        using var run = new TinyRun(files: 1, seconds: 1);
        string model = Trainer.Train(run.Recipe(), run.Options(0, "first")).ModelPath;
        WriteFeatures(run["data/vowel-0.npz"], frames: 201, f0: 120);
        Trainer.Train(run.Recipe(), run.Options(0) with { InitialModel = model });

        Assert.That(run.Log, Has.One.Contains("vowel-0.npz: The features are far from the model's"));
    }

    private static Features WriteFeatures(string path, int frames, float f0)
    {
        float[] mel = [.. Enumerable.Range(0, frames * 20).Select(i => MathF.Sin(i))];
        var features = new Features(FeatureKind.Mel, mel, Enumerable.Repeat(f0, frames).ToArray());
        if (path.EndsWith(".npz", StringComparison.Ordinal))
        {
            features.Save(path);
            return features;
        }
        using FileStream file = File.Create(path);
        if (path.EndsWith(".npy", StringComparison.Ordinal))
            Npy.Write(file, [frames, 20], mel);
        else
            file.Write(MemoryMarshal.AsBytes(mel.AsSpan()));
        File.WriteAllBytes(Path.ChangeExtension(path, "f0"), MemoryMarshal.AsBytes(features.F0.Span));
        return features;
    }
}
