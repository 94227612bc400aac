using Google.Protobuf;
using Microsoft.ML.OnnxRuntime;
using Nsf.Cli;
using Nsf.Interchange;
using Onnx;

namespace Nsf.Benchmark;

/// <summary>
/// Times ONNX Runtime on Vocos (Siuzdak, 2023) at its published sizes, with random weights. It stops at the spectra, so
/// the peer is spared its inverse STFT.
/// </summary>
internal sealed class VocosTrial : IDisposable
{
    public const int SampleRate = 24000;
    private const int Hop = 256, Bands = 100, Channels = 512, Hidden = 1536, Blocks = 8, Taps = 7, Bins = 513;

    private readonly OnnxGraph graph = new();
    private readonly Random random = new(1);
    private readonly RunOptions runOptions = new();
    private readonly InferenceSession session;
    private readonly OrtValue mel;
    private readonly int frames;

    public VocosTrial(int threads, double seconds)
    {
        frames = (int)Math.Round(seconds * SampleRate / Hop);
        mel = OrtValue.CreateTensorValueFromMemory(Draw(Bands * frames, bound: 1), [1, Bands, frames]);
        var model = new ModelProto
        {
            IrVersion = OnnxExporter.IrVersion,
            OpsetImport = { new OperatorSetIdProto { Version = OnnxExporter.Opset } },
            Graph = graph.Build(Spectra(graph.Input("mel", 1, Bands, "frames")), "spectra", 1, "frames", 2 * Bins),
        };
        session = PeerTrial.Open(model.ToByteArray(), threads);
    }

    /// <summary>Samples a second.</summary>
    public double Run() => InterleavedTimer.Rate(
        (long)frames * Hop, () => session.Run(runOptions, ["mel"], [mel], ["spectra"]).Dispose());

    public void Dispose()
    {
        mel.Dispose();
        runOptions.Dispose();
        session.Dispose();
    }

    private Term Spectra(Term logMels)
    {
        Term rows = Normalize(Convolve(logMels, inputsEach: Bands, groups: 1));
        for (int block = 0; block < Blocks; block++)
        {
            Term mixed = Normalize(Convolve(rows.Transpose(0, 2, 1), inputsEach: 1, groups: Channels));
            Term wide = Dense(mixed, Channels, Hidden);

            // GELU, in the form that ONNX Runtime fuses. The layer scale is taken as folded into the weights.
            wide = wide * ((wide / wide.Like(Math.Sqrt(2))).Apply("Erf") + 1) * 0.5;
            rows += Dense(wide, Hidden, Channels);
        }
        (Term logAmplitudes, Term phases) = Dense(Normalize(rows), Channels, 2 * Bins).Halves(axis: 2);
        Term amplitudes = logAmplitudes.Apply("Exp").Clip(0, 100);
        return Term.Concat(axis: 2, amplitudes * phases.Apply("Cos"), amplitudes * phases.Apply("Sin"));
    }

    /// <summary>From [1, channels, frames] to [1, frames, channels].</summary>
    private Term Convolve(Term columns, int inputsEach, int groups) => graph.Add(
        "Conv", [columns, Weights(Channels, inputsEach, Taps), Weights(Channels)], ("group", groups),
        ("pads", new long[] { Taps / 2, Taps / 2 })).Transpose(0, 2, 1);

    private Term Normalize(Term rows) =>
        rows.Apply("LayerNormalization", graph.Floats(Draw(Channels, bound: 1), Channels), Weights(Channels));

    private Term Dense(Term rows, int inputs, int outputs) =>
        rows.Apply("MatMul", Weights(inputs, outputs)) + Weights(outputs);

    private Term Weights(params long[] shape) =>
        graph.Floats(Draw((int)shape.Aggregate((a, b) => a * b), bound: 0.03f), shape);

    private float[] Draw(int count, float bound) =>
        [.. Enumerable.Range(0, count).Select(_ => bound * (2 * random.NextSingle() - 1))];
}
