using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

internal sealed class CurrenntImportTests
{
    private const string Source = "StusinWavGen";

    [Test]
    public void An_imported_network_follows_the_release()
    {
        Model model = Importer.Read(Recorded.CurrenntPath("tiny-NSF"));
        Assert.That(model.Recipe.Network.Source, Is.EqualTo(new SourceSettings
        {
            VoicedNoise = 0.01 / 3,
            InitialPhase = InitialPhase.Zero,
            RestartPhase = true,
            VoicingThreshold = 10,
        }));
        Assert.That(model.Recipe.Network.Paper.Filter.Scale, Is.EqualTo(new[] { 0.1, 0.01 }));
        Assert.That((model.Recipe.Features.Preset, model.Recipe.Features.LevelDb), Is.EqualTo(("currennt", -26.0)));
        Assert.That(model.Provenance["credit"], Does.Contain("Yamagishi").And.Contain("ARCTIC"));
    }

    [TestCase("noiseType", null, true, 0.01, 0.11)]
    [TestCase("noiseType", "1", true, 0.01, 0.1)]
    [TestCase("equalNoiseSinePower", "0", false, 0.01 / 3, 0.01 / 3)]
    [TestCase("frequencyNoiseMag", "0.06", false, 0.02, 0.1 / 3)]
    [TestCase("frequencyF0Mag", "0.3", false, 0.01 / 3, 0.1)]
    [TestCase("noNoiseInSine", "1", false, 0, 0.1 / 3)]
    public void The_noise_is_the_files_own(string key, string value, bool isUniform, double voiced, double unvoiced)
    {
        SourceSettings source = ImportTrial.Read(Edited(Source, key, value)).Recipe.Network.Source;
        Assert.That(source.Noise, Is.EqualTo(isUniform ? Distribution.Uniform : Distribution.Gaussian));
        Assert.That(
            new[] { source.VoicedNoise, source.UnvoicedNoise }, Is.EqualTo(new[] { voiced, unvoiced }).Within(1e-12));
    }

    [Test]
    public void Names_and_an_autosaves_other_keys_change_nothing()
    {
        JsonNode network = Tiny();
        network["optimizer_status_vector"] = JsonNode.Parse("[[1, 2], []]");
        string renamed = network.ToJsonString().Replace("Stu", "x", StringComparison.Ordinal)
            .Replace("B1L", "B7Q", StringComparison.Ordinal).Replace("exInput", "in", StringComparison.Ordinal);
        byte[] autosave =
            [.. "{\"configuration\": \"/home/"u8, 0xE9, .. "\","u8, .. Encoding.UTF8.GetBytes(renamed[1..])];
        ImportTrial.AssertSame(ImportTrial.Read(Bytes(Tiny())), ImportTrial.Read(autosave));
    }

    [Test]
    public void An_old_network_finds_its_statistics_beside_it()
    {
        JsonNode network = Tiny();
        JsonObject loader = Layer(network, "exInputL1");
        loader.Remove("externalDataMVVec", out JsonNode statistics);
        loader["externalDataMV"] = "/home/author/meanstd.bin";
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["old.jsn"], Bytes(network));
        Assert.That(() => Importer.Read(folder["old.jsn"]), Throws.Exception.Message.Contains("Put meanstd.bin in"));

        File.WriteAllBytes(
            folder["meanstd.bin"], MemoryMarshal.AsBytes<float>([.. statistics.AsArray().GetValues<float>()]));
        ImportTrial.AssertSame(ImportTrial.Read(Bytes(Tiny())), Importer.Read(folder["old.jsn"]));
    }

    [Test]
    public void A_network_has_the_authors_name(
        [Values("NSF", "NSF-S3", "NSF-N2", "s-NSF", "h-NSF", "h-sinc-NSF")] string name) => Assert.That(
        Importer.Read(Recorded.CurrenntPath($"tiny-{name}")).Provenance["architecture"],
        Is.EqualTo($"{name} (CURRENNT)"));

    [TestCase("s-NSF", "exInputUpSampleB1L1", "changeResolution", null)]
    [TestCase("s-NSF", "exInputFiltering", "filterCoeffs", "\"40*0.025\"")]
    [TestCase("s-NSF", "exInputFiltering", "filterCoeffs", "\"81*0.0125_-1*0.0125\"")]
    [TestCase("s-NSF", "exInputFiltering2", "noncausal", "1")]
    [TestCase("s-NSF", "exInputSkipF0Output", "preSkipLayer", "\"exInputSkipOutput\"")]
    [TestCase("s-NSF", "StudiluteB1L2addLing", "preSkipLayer", "\"exInputSkipOutput,StudiluteB1L2cnn\"")]
    [TestCase("h-NSF", "condSelectiveSignal1", "preSkipLayerDim", "\"14_15\"")]
    [TestCase("h-NSF", "condSelectiveSignal2", "frequencyF0Std", "20")]
    [TestCase("h-NSF", "condSelectiveSignal7", "shift", "\"1_2\"")]
    [TestCase("h-NSF", "StupostprocessingFiltering", "filterCoeffs", "\"22*0.1\"")]
    [TestCase("h-NSF", "NoiseStupostprocessingFiltering", "noncausal", "1")]
    [TestCase("h-NSF", "NoiseStuNoiseGen", "noiseType", "1")]
    [TestCase("h-NSF", "NoiseStupostprocessingB4L3", "type", "\"feedforward_tanh\"")]
    [TestCase("h-sinc-NSF", "condCutOffFrequency-2", "scale", "\"0.3\"")]
    [TestCase("h-sinc-NSF", "condSelectiveSignal4", "shift", null)]
    [TestCase("h-sinc-NSF", "condSelectiveSignal6", "initialCondSmooth", null)]
    [TestCase("h-sinc-NSF", "Filtering", "filterLength", "33")]
    public void A_changed_later_network_is_refused(string name, string layer, string key, string value) =>
        Assert.That(ImportTrial.Refusal(Edited(layer, key, value, name)), Does.Contain($"the layer {layer} ("));

    [Test]
    public void The_fixed_merges_switch_is_the_files_own()
    {
        Model model = ImportTrial.Read(Edited("condSelectiveSignal7", "scale", "\"1_-2\"", "h-NSF"));
        Assert.That(model.Recipe.Network.Paper.NoiseBranch.VoicingLogits, Is.EqualTo(new[] { 0.0, 3.0 }));
    }

    [TestCase("exInputL2", "type", "\"lstm\"")]
    [TestCase("exInputL2", "clock", "\"1_2\"")]
    [TestCase("exInputL3", "causal", "1")]
    [TestCase("exInputL3", "resolution", "40")]
    [TestCase("exInputAdd", "preSkipLayerDim", "\"0_15_79_80\"")]
    [TestCase("exInputAdd", "layerFlag", null)]
    [TestCase(Source, "frequencyDim", "3")]
    [TestCase(Source, "frequencyOpt", "1")]
    [TestCase(Source, "frequencyF0Mean", "150")]
    [TestCase(Source, "phaseNoiseMag", "0.1")]
    [TestCase("StusinWavGen2", "type", "\"feedforward_identity\"")]
    [TestCase("StucausalEmbedding", "bias", "0.5")]
    [TestCase("StucausalEmbedding", "size", "60000")]
    [TestCase("StudiluteB1L2cnn", "tanhoutput", "0")]
    [TestCase("StudiluteB1L2cnn", "window_width", "\"2000000000*2\"")]
    [TestCase("StudiluteB2L2cnn", "window_tap_interval", "\"16*3\"")]
    [TestCase("StudiluteB2L2cnn", "window_tap_interval", "\"8*2_8*4\"")]
    [TestCase("StudiluteB1L2wavc", "contextDim", "15")]
    [TestCase("StudiluteB1L2skipadd", "preSkipLayer", "\"StucausalSkip,StudiluteB1L2out\"")]
    [TestCase("StudiluteB1L2skipadd", "preSkipLayer", "\"StudiluteB1L2out,nowhere\"")]
    [TestCase("StupostprocessingW1Add", "preSkipLayer", "\"StudiluteB1L1skip,StudiluteB1L2skip\"")]
    [TestCase("StupostprocessingW1L1", "shift", "\"24*1\"")]
    [TestCase("StupostprocessingW1L2", "batchnorm", null)]
    [TestCase("StupostprocessingW2transform", "transType", "2")]
    [TestCase("StupostprocessingW2transform", "preSkipLayer", "\"StupostprocessingW2L3,StusinWavGen3\"")]
    [TestCase("output", "preSkipLayerDim", "\"1_2\"")]
    public void Any_other_network_is_refused_naming_the_layer(string layer, string key, string value) =>
        Assert.That(ImportTrial.Refusal(Edited(layer, key, value)), Does.Contain($"the layer {layer} ("));

    [TestCase("", "not a CURRENNT")]
    [TestCase("RIFF", "not a CURRENNT")]
    [TestCase("{}", "no list")]
    [TestCase("""{"layers": [{"name": "a", "type": "input", "size": 1}]}""", "no weights")]
    [TestCase("""{"layers": [{"name": "a", "type": "input", "size": 1}], "weights": {}}""", "too early")]
    [TestCase("""{"layers": [{"name": "\ud800"}], "weights": {}}""", "not Unicode")]
    [TestCase("""{"layers": [3], "weights": {}}""", "no name")]
    public void What_is_no_network_is_refused(string text, string expected) =>
        Assert.That(ImportTrial.Refusal(Encoding.UTF8.GetBytes(text)), Does.Contain(expected));

    [Test]
    public void A_file_over_the_limit_is_refused_unread()
    {
        using var folder = new TemporaryFolder();
        using (FileStream sparse = File.Create(folder["huge.jsn"]))
            sparse.SetLength(Importer.MostBytes + 1);
        Assert.That(() => Importer.Read(folder["huge.jsn"]), Throws.Exception.Message.Contains("over 512 MiB"));
    }

    [Test]
    public void Mutated_layers_read_or_are_refused([Values("NSF", "h-NSF", "h-sinc-NSF")] string name)
    {
        byte[] text = Bytes(Tiny(name));
        ImportTrial.Mutate(text, trials: 400, span: text.AsSpan().IndexOf("\"weights\""u8));
    }

    [Test]
    public void Mutated_gzip_files_read_or_are_refused()
    {
        byte[] zipped = File.ReadAllBytes(Recorded.CurrenntPath("tiny-NSF-N2"));
        ImportTrial.Mutate(zipped, trials: 100, zipped.Length);
    }

    private static JsonNode Tiny(string name = "NSF") => Recorded.CurrenntJson($"tiny-{name}");

    private static byte[] Bytes(JsonNode network) => Encoding.UTF8.GetBytes(network.ToJsonString());

    private static JsonObject Layer(JsonNode network, string name) =>
        network["layers"].AsArray().Single(layer => (string)layer["name"] == name).AsObject();

    /// <summary>A reduced network with one attribute set to some JSON, or removed.</summary>
    private static byte[] Edited(string layer, string key, string value, string name = "NSF")
    {
        JsonNode network = Tiny(name);
        Layer(network, layer).Remove(key);
        if (value is not null)
            Layer(network, layer)[key] = JsonNode.Parse(value);
        return Bytes(network);
    }
}
