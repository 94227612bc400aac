using System.Globalization;
using Nsf.Engine;
using Nsf.Models;
using Onnx;

namespace Nsf.Interchange;

/// <summary>The choices of an export.</summary>
/// <param name="Form">The operator for the network's products. It changes the speed, and not the result.</param>
internal sealed record OnnxOptions(OnnxForm Form = OnnxForm.Conv)
{
    /// <summary>
    /// Whether the random draws are named inputs of the graph, [1, rows, channels], and not made by the runtime.
    /// </summary>
    public bool DrawsAsInputs { get; init; }

    /// <summary>
    /// Whether the phase within a frame is computed in float32, which every GPU execution provider supports. The
    /// samples then differ from the engine's by up to 1e-3, where they would otherwise agree within 1e-4.
    /// </summary>
    public bool HasFloatSamples { get; init; }

    /// <summary>
    /// Whether the only input is log-mels, [batch, bands, frames], and the output is [batch, samples].
    /// </summary>
    public bool IsLikeHifiGan { get; init; }
}

/// <summary>Writes a model as ONNX: spectral features and F0 of any length in, a waveform out.</summary>
internal static class OnnxExporter
{
    public const string F0Name = "f0", OutputName = "waveform";

    /// <summary>The operator set and the IR version of ONNX 1.12, from 2022.</summary>
    public const int Opset = 17, IrVersion = 8;

    /// <summary>A protocol buffer holds 2 GiB, and the nodes need some of it.</summary>
    private const int MostWeights = 400_000_000;

    public static string SpectralName(Recipe recipe) => recipe.FeatureKind == FeatureKind.Mel ? "mel" : "mgc";

    public static ModelProto Export(Model model, OnnxOptions options)
    {
        if (options.IsLikeHifiGan && model.Recipe.FeatureKind != FeatureKind.Mel)
        {
            throw new InvalidDataException(
                $"{model.Recipe.Name} takes mel-cepstra, and HiFi-GAN's interface has log-mels.");
        }
        Network network = new Network(model.Recipe.Network, model.Recipe.Features.Shape)
            .For(options.IsLikeHifiGan ? F0Source.Estimated : F0Source.Imposed);
        if (network.Graph.ParameterLength > MostWeights)
            throw new InvalidDataException($"{model.Recipe.Name} is too large for ONNX. Export a smaller model.");
        var graph = new OnnxGraph();
        float[] parameters = ModelWeights.Flatten(model.Weights, network.Graph, model.Recipe.Name);
        var translator = new OnnxTranslator(graph, Network.Bind(network.Graph, model.Statistics), parameters, options);
        int dimensions = network.Shape.Dimensions;
        string name = SpectralName(model.Recipe);
        Term spectral = options.IsLikeHifiGan
            ? graph.Input("one_mel", dimensions, "frames").Transpose()
            : graph.Input(name, 1, "frames", dimensions).Reshape(-1, dimensions);
        Term f0 = options.IsLikeHifiGan ? default : graph.Input(F0Name, 1, "frames");
        translator.Begin(spectral);
        foreach (Value input in network.Graph.Inputs)
        {
            translator.SetRows(input, input.Name switch
            {
                NetworkInputs.SpectralName => spectral,
                NetworkInputs.F0Name => f0.Apply("Less", f0.Like(FeatureChecks.LowestF0)).Where(f0.Like(0), f0),
                _ => f0 * 0, // the log-mels' own F0 is not known
            });
        }

        foreach (Layer layer in network.Graph.Layers)
        {
            if (options.DrawsAsInputs && layer is NoiseLayer { Output: var draws })
                translator.SetRows(draws, InputFor(draws, graph));
            else if (!translator.Add(layer))
                throw Unsupported(model, layer);
        }
        Term samples = translator.Rows(network.Graph.Output);
        return new ModelProto
        {
            IrVersion = IrVersion,
            OpsetImport = { new OperatorSetIdProto { Version = Opset } },
            ProducerName = "nsf",
            Graph = options.IsLikeHifiGan
                ? OverBatch(graph.Build(samples.Reshape(-1), "one_waveform", "samples"), name, dimensions)
                : graph.Build(samples.Reshape(1, -1), OutputName, 1, "samples"),
            MetadataProps = { Metadata(model, options).Select(Entry) },
        };
    }

    /// <summary>A graph that runs one for a single utterance on each of a batch.</summary>
    private static GraphProto OverBatch(GraphProto single, string name, int bands)
    {
        var graph = new OnnxGraph { Scope = "batch" };
        Term all =
            graph.Add("Scan", [graph.Input(name, "batch", bands, "frames")], ("body", single), ("num_scan_inputs", 1));
        return graph.Build(all, OutputName, "batch", "samples");
    }

    private static Term InputFor(Value draws, OnnxGraph graph) =>
        graph.Input(draws.Name, 1, draws.Rate == Rate.Utterance ? 1 : $"{draws.Name}.rows", draws.Channels);

    private static StringStringEntryProto Entry(KeyValuePair<string, string> pair) =>
        new() { Key = pair.Key, Value = pair.Value };

    private static InvalidDataException Unsupported(Model model, Layer layer) => new(
        $"Cannot export {model.Recipe.Name}: its layer {layer.Outputs[0]} is a {layer.GetType().Name}. "
        + "Every family but WaveNet can be exported.");

    private static Dictionary<string, string> Metadata(Model model, OnnxOptions options)
    {
        var metadata = new Dictionary<string, string>(model.Provenance)
        {
            ["sample_rate"] = model.Recipe.SampleRate.ToString(CultureInfo.InvariantCulture),
            ["hop"] = model.Recipe.Hop.ToString(CultureInfo.InvariantCulture),
            ["recipe"] = model.Recipe.ToToml(),
        };

        // sherpa-onnx tells by this how to call a vocoder.
        if (options.IsLikeHifiGan)
            metadata["model_type"] = "hifigan";
        return metadata;
    }
}
