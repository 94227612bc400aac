using Nsf.Synthesis;

namespace Nsf.Tests;

internal sealed class ModelChoiceTests
{
    [Test]
    public void Resynth_takes_universal([Values(16000, 22050)] int rate)
    {
        using var folder = new TemporaryFolder();
        new Audio(TinyRun.Vowel(150, 0.3), rate).Save(folder["in.wav"]);

        CommandLine.Succeed("resynth", folder["in.wav"], "-o", folder["chosen.wav"]);
        CommandLine.Succeed("resynth", folder["in.wav"], "-o", folder["named.wav"], "--model", "universal");

        Assert.That(File.ReadAllBytes(folder["chosen.wav"]), Is.EqualTo(File.ReadAllBytes(folder["named.wav"])));
    }

    [TestCase(50, 80, 50, "speech")]
    [TestCase(128, 50, 50, "full-band")]
    [TestCase(80, 128, 80, "full-band")]
    [TestCase(80, 128, 128, "speech")]
    [TestCase(50, 60, 50, "speech")]
    public void Synth_takes_the_model_that_fits_a_bare_array(int rows, int columns, int frames, string model)
    {
        using var folder = new TemporaryFolder();
        using (FileStream file = File.Create(folder["a.npy"]))
            Formats.Npy.Write(file, [rows, columns], new float[rows * columns]);
        File.WriteAllLines(folder["a.f0.txt"], Enumerable.Repeat("100", frames));

        Assert.That(
            ModelChoice.ForFeatures(folder["a.npy"], f0Path: null, named: null, _ => { }),
                Is.EqualTo((model, (string)null)));
    }

    [Test]
    public void Bundled_and_no_name_both_mean_speech()
    {
        using Vocoder plain = Vocoder.LoadBundled(), given = Vocoder.LoadBundled(null),
            old = Vocoder.LoadBundled("bundled");

        Assert.That(new[] { plain, given, old }.Select(vocoder => vocoder.Recipe.Name), Is.All.EqualTo("speech"));
        Assert.That(() => Vocoder.LoadBundled("song"), Throws.ArgumentException.With.Message.Contains("full-band"));
    }

    [Test]
    [NonParallelizable]
    public void A_run_of_the_users_comes_before_a_bundled_model_of_its_name_and_a_folder_of_audio_does_not()
    {
        using var folder = new TemporaryFolder();
        Directory.CreateDirectory(folder["speech"]);
        string home = Environment.CurrentDirectory;
        Environment.CurrentDirectory = folder.Path;
        try
        {
            Assert.That(ModelChoice.Read("speech").Provenance, Does.Not.ContainKey("made_by"));
            File.Move(TinyModel.Write(folder), folder["speech/model.safetensors"]);
            Assert.That(ModelChoice.Read("speech").Provenance, Does.ContainKey("made_by"));
        }
        finally
        {
            Environment.CurrentDirectory = home;
        }
    }
}
