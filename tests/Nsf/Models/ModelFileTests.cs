using Nsf.Formats;
using Nsf.Models;

namespace Nsf.Tests;

internal sealed class ModelFileTests
{
    private static readonly string Fixtures = Path.Combine(Repository.Root, "tests", "Nsf", "Fixtures");

    [Test]
    public void A_model_and_its_extras_read_back()
    {
        using var folder = new TemporaryFolder();
        Model model = TinyModel.Create("features.level_db=-20");
        var extras = new Safetensors(
            new Dictionary<string, NamedTensor> { ["moment"] = NamedTensor.Vector([1, 2]) },
            new Dictionary<string, string> { ["step"] = "7 \"é\"" });
        ModelFile.Write(folder["m"], model, extras);

        (Model read, Safetensors readExtras) = ModelFile.ReadWithExtras(folder["m"]);

        Assert.That(read.Recipe.ToToml(), Is.EqualTo(model.Recipe.ToToml()));
        Assert.That(read.Statistics, Is.EqualTo(model.Statistics).UsingPropertiesComparer());
        Assert.That(read.Provenance, Is.EquivalentTo(model.Provenance));
        Assert.That(read.Weights.Keys, Is.EquivalentTo(model.Weights.Keys));
        foreach ((string name, NamedTensor tensor) in model.Weights)
            Assert.That(read.Weights[name], Is.EqualTo(tensor).UsingPropertiesComparer());
        Assert.That(readExtras.Tensors["moment"].Values, Is.EqualTo(new[] { 1, 2 }));
        Assert.That(readExtras.Metadata, Is.EquivalentTo(extras.Metadata));
    }

    [Test]
    public void A_model_of_format_1_still_gives_its_samples()
    {
        using var vocoder = Vocoder.Load(Path.Combine(Fixtures, "model-v1.safetensors"));
        Audio speech = vocoder.Synthesize(Features.Load(Path.Combine(Fixtures, "features-v1.npz"), vocoder.Recipe));
        Assert.That(
            Difference.Largest(Audio.Load(Path.Combine(Fixtures, "model-v1.wav")).Samples, speech.Samples),
            Is.LessThan(1e-5));
    }

    [Test]
    public void A_recipe_of_version_1_still_reads() =>
        Assert.That(Recipe.Load(Path.Combine(Fixtures, "recipe-v1.toml")).Network.Paper.Filter.Channels, Is.EqualTo(4));

    [TestCase("nsf_model_version", "2", "Update nsf")]
    [TestCase("nsf_model_version", "", "not an nsf model")]
    [TestCase("recipe", "extends = 'nsf'", "cannot extend")]
    public void Wrong_metadata_is_refused(string key, string value, string expected)
    {
        using var folder = new TemporaryFolder();
        var file = Safetensors.Read(Path.Combine(Fixtures, "model-v1.safetensors"));
        (file with { Metadata = new Dictionary<string, string>(file.Metadata) { [key] = value } }).Write(folder["m"]);
        AssertRefused(folder["m"], expected);
    }

    [Test]
    public void Weights_and_statistics_that_do_not_fit_are_refused()
    {
        using var folder = new TemporaryFolder();
        Model model = TinyModel.Create();
        (string name, NamedTensor first) = model.Weights.First();
        Model WithWeight(string key, NamedTensor tensor) =>
            model with { Weights = new Dictionary<string, NamedTensor>(model.Weights) { [key] = tensor } };
        (Model, string)[] cases =
        [
            (model with { Weights = model.Weights.Skip(1).ToDictionary() }, $"lacks the weight {name}"),
            (WithWeight(name, NamedTensor.Vector([1, 2, 3])), $"{name} is [3]"),
            (WithWeight(name, first with { Values = [float.NaN, .. first.Values[1..]] }), "NaN"),
            (WithWeight("spare", first), "no use for the weight spare"),
            (model with { Statistics = new FeatureStatistics([0], [1]) }, "not 81 finite values"),
            (model with { Statistics = model.Statistics with { Deviation = new float[81] } }, "not positive"),
        ];
        foreach ((Model damaged, string expected) in cases)
        {
            ModelFile.Write(folder["m"], damaged);
            AssertRefused(folder["m"], expected);
        }
    }

    [Test]
    public void Another_programs_checkpoint_is_sent_to_import()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["net.pt"], "PK");
        AssertRefused(folder["net.pt"], "nsf import");
    }

    private static void AssertRefused(string path, string expected) => Assert.That(
        () => Vocoder.Load(path),
        Throws.TypeOf<InvalidDataException>().With.Message.Contain(path).And.Message.Contain(expected));
}
