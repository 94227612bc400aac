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
}

/// <summary>Writes a model as ONNX: spectral features and F0 of any length in, a waveform out.</summary>
internal static class OnnxExporter
{
    public const string F0Name = "f0", OutputName = "waveform";

    /// <summary>The operator set and the IR version of ONNX 1.12, from 2022.</summary>
    private const int Opset = 17, IrVersion = 8;

    /// <summary>A protocol buffer holds 2 GiB, and the nodes need some of it.</summary>
    private const int MostWeights = 400_000_000;

    public static string SpectralName(Recipe recipe) => recipe.FeatureKind == FeatureKind.Mel ? "mel" : "mgc";

    public static ModelProto Export(Model model, OnnxOptions options)
    {
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        if (network.Graph.ParameterLength > MostWeights)
            throw new InvalidDataException($"{model.Recipe.Name} is too large for ONNX. Export a smaller model.");
        var graph = new OnnxGraph();
        float[] parameters = ModelWeights.Flatten(model.Weights, network.Graph, model.Recipe.Name);
        var translator = new OnnxTranslator(graph, Network.Bind(network.Graph, model.Statistics), parameters, options);
        int dimensions = network.Shape.Dimensions;
        Term spectral = graph.Input(SpectralName(model.Recipe), 1, "frames", dimensions).Reshape(-1, dimensions);
        Term f0 = graph.Input(F0Name, 1, "frames");
        translator.Begin(spectral);
        foreach (Value input in network.Graph.Inputs)
            translator.SetRows(input, input.Name == NetworkInputs.SpectralName ? spectral : f0);

        foreach (Layer layer in network.Graph.Layers)
        {
            if (options.DrawsAsInputs && layer is NoiseLayer { Output: var draws })
                translator.SetRows(draws, InputFor(draws, graph));
            else if (!translator.Add(layer))
                throw Unsupported(model, layer);
        }
        return new ModelProto
        {
            IrVersion = IrVersion,
            OpsetImport = { new OperatorSetIdProto { Version = Opset } },
            ProducerName = "nsf",
            Graph = graph.Build(translator.Rows(network.Graph.Output).Reshape(1, -1), OutputName, 1, "samples"),
            MetadataProps = { Metadata(model).Select(Entry) },
        };
    }

    private static Term InputFor(Value draws, OnnxGraph graph) =>
        graph.Input(draws.Name, 1, draws.Rate == Rate.Utterance ? 1 : $"{draws.Name}.rows", draws.Channels);

    private static StringStringEntryProto Entry(KeyValuePair<string, string> pair) =>
        new() { Key = pair.Key, Value = pair.Value };

    private static InvalidDataException Unsupported(Model model, Layer layer) => new(
        $"Cannot export {model.Recipe.Name}: its layer {layer.Outputs[0]} is a {layer.GetType().Name}. "
        + "Every family but WaveNet can be exported.");

    private static Dictionary<string, string> Metadata(Model model) => new(model.Provenance)
    {
        ["sample_rate"] = model.Recipe.SampleRate.ToString(CultureInfo.InvariantCulture),
        ["hop"] = model.Recipe.Hop.ToString(CultureInfo.InvariantCulture),
        ["recipe"] = model.Recipe.ToToml(),
    };
}
