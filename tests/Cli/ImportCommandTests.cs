using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

internal sealed class ImportCommandTests
{
    [Test]
    public void An_imported_network_synthesises_from_the_originals_feature_files()
    {
        using var folder = new TemporaryFolder();
        string network = Recorded.CurrenntPath("tiny-NSF-N2"), model = folder["m.safetensors"];
        Assert.That(CommandLine.Succeed("import", network, "-o", model).Messages, Is.Empty);
        ImportTrial.AssertSame(Importer.Read(network), ModelFile.Read(model));

        CommandLine.Succeed(
            "synth", Repository.Shared("reference/currennt/input.mfbsp"), "--model", model, "-o", folder["a.wav"]);
        Assert.That(Audio.Load(folder["a.wav"]).Samples.Length, Is.EqualTo(16000));
    }

    [Test]
    public void A_folder_is_imported_but_for_the_files_that_are_refused()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["good.pt"], new TinyCheckpoint().ToZip());
        File.WriteAllText(folder["bad.jsn"], "{");
        var run = CommandLine.Run("import", folder.Path, "-o", folder["out"]);
        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain("bad.jsn: its JSON").And.Contain("features are not the authors'"));
        Assert.That(
            Directory.GetFiles(folder["out"]), Is.EqualTo(new[] { Path.Combine(folder["out"], "good.safetensors") }));
    }

    [Test]
    public void Set_defines_the_features_but_changes_no_size()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["a.pt"], new TinyCheckpoint().ToZip());
        string[] import = ["import", folder["a.pt"], "-o", folder["a.safetensors"]];
        CommandLine.Succeed([.. import, "--set", "features.kind=mgc", "--set", "features.cepstrum_size=4"]);
        Assert.That(ModelFile.Read(folder["a.safetensors"]).Recipe.FeatureKind, Is.EqualTo(FeatureKind.Mgc));
        Assert.That(CommandLine.Run([.. import, "--set", "features.bands=5"]).Messages, Does.Contain("do not fit"));
    }
}
