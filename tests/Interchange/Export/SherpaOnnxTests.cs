using Google.Protobuf;
using Nsf.Interchange;
using Nsf.Signal;
using Onnx;

namespace Nsf.Tests;

/// <summary>The export with HiFi-GAN's interface, as the vocoder of sherpa-onnx's Matcha pipeline.</summary>
internal sealed class SherpaOnnxTests
{
    private const string Package = "/opt/sherpa-onnx/node_modules/sherpa-onnx-node";

    private const string Script = """
        const sherpa = require(process.argv[1]);
        process.chdir(process.argv[2]);
        const matcha = {
            acousticModel: 'acoustic.onnx', vocoder: 'vocoder.onnx', tokens: 'tokens.txt', lexicon: 'lexicon.txt',
        };
        const speech = new sherpa.OfflineTts({ model: { matcha }, silenceScale: 1 })
            .generate({ text: 'a', sid: 0, speed: 1 });
        sherpa.writeWave('spoken.wav', speech);
        """;

    [Test]
    public void It_speaks_what_the_acoustic_model_returns()
    {
        if (!Directory.Exists(Package))
            Assert.Ignore("sherpa-onnx is not installed. .ci/install installs it.");
        using var folder = new TemporaryFolder();
        using var vocoder = Vocoder.LoadForMel("hifigan");
        Features features = vocoder.Extract(Audio.Load(TinyModel.Speech()));
        CommandLine.Succeed(
            "export", "universal", "--mel", "hifigan", "--interface", "hifigan", "-o", folder["vocoder.onnx"]);
        File.WriteAllBytes(folder["acoustic.onnx"], Returning(features).ToByteArray());
        File.WriteAllText(folder["tokens.txt"], "  0\n_ 1\na 2\n");
        File.WriteAllText(folder["lexicon.txt"], "a a\n");

        CommandLine run = Tool.Run(["node", "-e", Script, Package, folder[""]]);

        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Audio theirs = Audio.Load(folder["spoken.wav"]);
        Audio ours = vocoder.Synthesize(new Features(features.Spectral, features.Dimensions));
        Assert.That((theirs.SampleRate, theirs.Samples.Length), Is.EqualTo((22050, ours.Samples.Length)));
        Assert.That(Stoi.Measure(ours.Waveform, theirs.Waveform), Is.GreaterThan(0.98));
        Assert.That(Level.Rms(theirs.Samples), Is.EqualTo(Level.Rms(ours.Samples)).Within(3).Percent);
    }

    /// <summary>A stand-in for Matcha, which returns the same log-mels for any text.</summary>
    private static ModelProto Returning(Features features)
    {
        var graph = new OnnxGraph();
        graph.Input("x", 1, "tokens");
        graph.Input("x_length", 1);
        graph.Input("scales", 2);
        Term mels = graph.Floats(features.Spectral.ToArray(), features.FrameCount, features.Dimensions).Transpose();
        GraphProto body = graph.Build(mels.Reshape(1, features.Dimensions, -1), "mel", 1, "bands", "frames");
        foreach (ValueInfoProto input in body.Input.Take(2))
            input.Type.TensorType.ElemType = (int)TensorProto.Types.DataType.Int64;
        (string Key, string Value)[] metadata =
            [("sample_rate", "22050"), ("n_speakers", "1"), ("jieba", "1"), ("use_eos_bos", "0"), ("pad_id", "1")];
        return new ModelProto
        {
            IrVersion = 8,
            OpsetImport = { new OperatorSetIdProto { Version = 17 } },
            Graph = body,
            MetadataProps = { metadata.Select(m => new StringStringEntryProto { Key = m.Key, Value = m.Value }) },
        };
    }
}
