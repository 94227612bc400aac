using Google.Protobuf;
using Microsoft.ML.OnnxRuntime;
using Nsf.Cli;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Benchmark;

/// <summary>
/// Times ONNX Runtime on one form of the exported network. It is given our random draws, which spares it that work and
/// lets its samples be compared with ours.
/// </summary>
internal sealed class PeerTrial : IDisposable
{
    private readonly InferenceSession session;
    private readonly RunOptions runOptions = new();
    private readonly Dictionary<string, OrtValue> inputs = [];
    private readonly long samples;

    public PeerTrial(Workload workload, OnnxForm form, int threads, FeatureFrames utterance, IBackend backend)
    {
        byte[] model = OnnxExporter.Export(workload.ToModel(), new(form) { DrawsAsInputs = true }).ToByteArray();
        (session, samples) = (Open(model, threads), (long)utterance.Count * workload.Recipe.Hop);

        void Give(string name, float[] values, params long[] shape) =>
            inputs[name] = OrtValue.CreateTensorValueFromMemory(values, shape);
        string spectral = OnnxExporter.SpectralName(workload.Recipe);
        Give(spectral, utterance.Spectral.ToArray(), 1, utterance.Count, workload.Recipe.Dimensions);
        Give(OnnxExporter.F0Name, utterance.F0.ToArray(), 1, utterance.Count);
        Network network = workload.Network.For(utterance.Source);
        foreach (Value draws in network.Graph.Layers.OfType<NoiseLayer>().Select(layer => layer.Output))
        {
            Network part = network.WithOutput(draws.Name);
            using var inference = new Inference(part, workload.Statistics, backend, workload.Parameters);
            float[] values = inference.Generate(utterance, new GenerationOptions());
            Give(draws.Name, values, 1, values.Length / draws.Channels, draws.Channels);
        }
    }

    public static string Version => OrtEnv.Instance().GetVersionString();

    public static InferenceSession Open(byte[] model, int threads)
    {
        using var options = new SessionOptions
        {
            GraphOptimizationLevel = GraphOptimizationLevel.ORT_ENABLE_ALL,
            IntraOpNumThreads = threads,
        };

        // Its threads spin between operators, as is fastest, but not after a run, when the cores are ours.
        options.AddSessionConfigEntry("session.force_spinning_stop", "1");
        return new InferenceSession(model, options);
    }

    public float[] Generate()
    {
        using IDisposableReadOnlyCollection<OrtValue> outputs =
            session.Run(runOptions, inputs, [OnnxExporter.OutputName]);
        return outputs[0].GetTensorDataAsSpan<float>().ToArray();
    }

    /// <summary>Samples a second.</summary>
    public double Run() => InterleavedTimer.Rate(samples, () => Generate());

    public void Dispose()
    {
        foreach (OrtValue input in inputs.Values)
            input.Dispose();
        runOptions.Dispose();
        session.Dispose();
    }
}
