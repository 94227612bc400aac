using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Recipes;
using static Nsf.Tests.TinyCheckpoint;

namespace Nsf.Tests;

internal sealed class PyTorchImportTests
{
    [TestCase("legacy")]
    [TestCase("zip")]
    public void Views_of_a_shared_storage_read_as_PyTorch_wrote_them(string layout)
    {
        byte[] file = File.ReadAllBytes(Repository.Shared($"reference/pytorch/container/tiny-{layout}.pt"));
        StateDictionary tensors = StateDictionary.Parse(new MemoryStream(file));
        Assert.That(tensors.Take("a", 2, 3).Values, Is.EqualTo(new float[] { 0, 1, 2, 3, 4, 5 }));
        Assert.That(tensors.Take("b", 3).Values, Is.EqualTo(new float[] { 6, 7, 8 }));
        Assert.That(tensors.Take("c", 3, 2).Values, Is.EqualTo(new float[] { 0, 3, 1, 4, 2, 5 }));
        Assert.That(tensors.Take("d", 1).Values, Is.EqualTo(new[] { -0.5f }));
    }

    [Test]
    public void Both_layouts_and_a_training_file_give_one_model()
    {
        Model model = ImportTrial.Read(new TinyCheckpoint().ToLegacy());
        Assert.That((model.Recipe.Hop, model.Recipe.Dimensions), Is.EqualTo((8, 4)));
        ImportTrial.AssertSame(model, ImportTrial.Read(new TinyCheckpoint().ToZip()));
        ImportTrial.AssertSame(model, ImportTrial.Read(new TinyCheckpoint { FromTraining = true }.ToLegacy()));
        ImportTrial.AssertSame(model, ImportTrial.Read(new TinyCheckpoint { FromTraining = true }.ToZip()));
    }

    [Test]
    public void A_model_carries_its_features_level_and_credit(
        [Values("hn-nsf", "hn-sinc-nsf-9", "hn-sinc-nsf-10", "cyc-noise-nsf-4")] string name)
    {
        Model model = Importer.Read(Recorded.PyTorchPath(name));
        Assert.That(model.Recipe.Features, Is.EqualTo(Recipe.Load("hn-nsf", "features.level_db=-20").Features));
        Assert.That(model.Provenance["architecture"], Is.EqualTo($"{name} (PyTorch)"));
        Assert.That(model.Provenance["credit"], Does.Contain("Xin Wang").And.Contain("ARCTIC"));
    }

    [Test]
    public void The_pretrained_cyclic_noise_model_is_the_bundled_recipes()
    {
        Model model = Importer.Read(Recorded.PyTorchPath("cyc-noise-nsf-4"));
        var bundled = Recipe.Load("cyc-noise-nsf", "features.level_db=-20");
        Assert.That(RecipeChanges.InModel(bundled, model.Recipe), Is.Empty);
    }

    [Test]
    public void A_cyclic_noise_model_of_another_size_is_read()
    {
        NetworkSettings network = ImportTrial.Read(TinyCheckpoint.CyclicNoise().ToZip()).Recipe.Network;
        Assert.That(network.Source.Kind, Is.EqualTo(SourceKind.CyclicNoise));
        Assert.That(network.Paper.Filter is { Stages: 1, Layers: 1, Channels: 3, HeadChannels: 2, Biases: true });
    }

    [TestCase("output_std", new[] { 1 }, 2f, "fixed tensor")]
    [TestCase("m_cond.l_upsamp.l_ave2.weight", new[] { 3, 1, 8 }, 0.1f, "fixed tensor")]
    [TestCase("m_filter.l_noi_blocks.0.scale", new[] { 1 }, 0.2f, "fixed tensor")]
    [TestCase("m_filter.l_noi_blocks.0.l_ff_3.weight", new[] { 2, 2 }, 1f, "unexpected shape")]
    [TestCase("m_filter.l_har_blocks.0.l_ff_1.bias", new[] { 3 }, 1f, "further tensor")]
    [TestCase("m_source.l_linear.bias", new[] { 1 }, float.NaN, "NaN")]
    [TestCase("input_std", new[] { 5 }, 0f, "not positive")]
    public void A_tensor_that_is_not_as_we_assume_is_named(string name, int[] shape, float value, string expected)
    {
        var checkpoint = new TinyCheckpoint();
        checkpoint.Add(name, shape, value);
        Assert.That(ImportTrial.Refusal(checkpoint.ToZip()), Does.Contain(name).And.Contain(expected));
    }

    [Test]
    public void A_changed_merging_filter_is_refused()
    {
        byte[] file = File.ReadAllBytes(Recorded.PyTorchPath("hn-nsf"));
        BitConverter.GetBytes(0.7f).CopyTo(file, file.AsSpan().IndexOf(BitConverter.GetBytes(0.710306785f)));
        Assert.That(() => ImportTrial.Read(file), Throws.Exception.Message.Contains("fixed tensor m_filter.l_fir_"));
    }

    [TestCase("builtins", "print")]
    [TestCase("torch", "load")]
    [TestCase("model", "Model")]
    public void A_pickle_that_names_anything_else_is_refused(string module, string name) => Assert.That(
        ImportTrial.Refusal(Zip(Pickle(Call(Global(module, name), Text("hello"))))),
        Does.Contain($"names {module}.{name},"));

    [Test]
    public void Sizes_that_the_file_cannot_hold_are_refused()
    {
        var checkpoint = new TinyCheckpoint();
        checkpoint.Tensors["input_mean"] = new NamedTensor([2_000_000_000], [1]);
        Assert.That(ImportTrial.Refusal(checkpoint.ToLegacy()), Does.Contain("outside its storage"));
        Assert.That(ImportTrial.Refusal(Pickle([(byte)'X', 0xFF, 0xFF, 0xFF, 0x7F])), Does.Contain("cut short"));
    }

    [Test]
    public void Deep_nesting_does_not_overflow_the_stack() => Assert.That(
        ImportTrial.Refusal(Zip(Pickle([(byte)'N', .. Enumerable.Repeat((byte)0x85, 50_000)]))),
        Does.Contain("no dictionary"));

    [Test]
    public void Mutated_files_read_or_are_refused([Values] bool isZip)
    {
        var checkpoint = new TinyCheckpoint { FromTraining = isZip };
        byte[] file = isZip ? checkpoint.ToZip() : checkpoint.ToLegacy();
        ImportTrial.Mutate(file, trials: 2000, file.Length);
    }
}
