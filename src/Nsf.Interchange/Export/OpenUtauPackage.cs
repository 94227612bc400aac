using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using Google.Protobuf;
using Nsf.Models;
using Nsf.Signal;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Nsf.Interchange;

/// <summary>Writes a model as a vocoder that OpenUtau can install for its DiffSinger singers.</summary>
internal static partial class OpenUtauPackage
{
    public const string Extension = ".oudep";

    /// <summary>OpenUtau plays a vocoder's output at this rate, whatever the package says.</summary>
    private const int SampleRate = 44100, MostBands = 255;

    private const string ModelEntry = "model.onnx";

    /// <summary>Whether a model takes the log-mels that nearly every DiffSinger singer (voicebank) produces.</summary>
    public static bool SuitsUsualSingers(Recipe recipe) =>
        recipe.Features.Mel with { PowerOffset = 0 } == MelPresets.DiffSinger;

    /// <param name="stream">The stream that the zip archive is written to.</param>
    /// <param name="model">What to export.</param>
    /// <param name="id">The folder that OpenUtau installs it in, and the name by which a singer asks for it.</param>
    /// <param name="form">The ONNX operator for the network's products.</param>
    public static void Write(Stream stream, Model model, string id, OnnxForm form)
    {
        if (Objection(model.Recipe, id) is { } objection)
            throw new InvalidDataException($"Cannot package {model.Recipe.Name} for OpenUtau: {objection}");
        byte[] onnx = OnnxExporter.Export(model, new OnnxOptions(form) { HasFloatSamples = true }).ToByteArray();
        using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
        Add(archive, "oudep.yaml", Yaml(new()
        {
            // Older releases of OpenUtau read only the name.
            ["id"] = id,
            ["name"] = id,
            ["version"] = typeof(OpenUtauPackage).Assembly.GetName().Version!.ToString(3),
            ["description"] = $"The vocoder {Path.GetFileName(model.Recipe.Name)}, exported by nsf",
        }));
        Add(archive, "vocoder.yaml", Yaml(Description(model.Recipe, id)));
        Add(archive, ModelEntry, onnx);
        if (model.Provenance.TryGetValue("credit", out string? credit))
            Add(archive, "NOTICE.txt", Encoding.UTF8.GetBytes(credit + "\n"));
    }

    private static string? Objection(Recipe recipe, string id) => recipe.Features switch
    {
        // Installing deletes the folder of this name, so an odd one could delete something else.
        _ when !PlainName().IsMatch(id) =>
            $"its id would be \"{id}\". Name the package with letters, digits, hyphens, underscores and single dots.",
        { Kind: not FeatureKind.Mel } => "it takes mel-cepstra, and singers give log-mels. Export full-band.",
        { SampleRate: not SampleRate } =>
            $"it makes {recipe.SampleRate} Hz, and OpenUtau plays every vocoder at {SampleRate} Hz. Export full-band.",
        { Mel.Framing: not MelFraming.MidHop } =>
            $"its log-mels are in the {recipe.Features.Preset} convention, and singers' are in the diffsinger one.",
        { Bands: > MostBands } => $"it takes {recipe.Dimensions} bands, and OpenUtau allows {MostBands}.",
        { LevelDb: not null } => "it needs its input at a fixed level (features.level_db), which singers do not keep.",
        _ => null,
    };

    private static Dictionary<string, object> Description(Recipe recipe, string id)
    {
        MelSettings mel = recipe.Features.Mel;
        return new()
        {
            ["name"] = id,
            ["model"] = ModelEntry,
            ["sample_rate"] = mel.SampleRate,
            ["hop_size"] = mel.Hop,
            ["win_size"] = mel.WindowLength,
            ["fft_size"] = mel.DftSize,
            ["num_mel_bins"] = mel.Bands,
            ["mel_fmin"] = mel.LowestHz,
            ["mel_fmax"] = mel.HighestHz,

            // Without this, OpenUtau would send base-10 logarithms.
            ["mel_base"] = "e",
            ["mel_scale"] = "slaney",
            ["pitch_controllable"] = recipe.Network.Family.IsPitchControllable,
        };
    }

    /// <summary>All text is quoted: YAML 1.1 reads a bare <c>no</c> as false, and <c>1_0</c> as ten.</summary>
    private static byte[] Yaml(Dictionary<string, object> keys)
    {
        var mapping = new YamlMappingNode();
        foreach ((string key, object value) in keys)
        {
            mapping.Add(key, value switch
            {
                string text => new YamlScalarNode(text) { Style = ScalarStyle.DoubleQuoted },
                bool flag => new YamlScalarNode(flag ? "true" : "false"),
                _ => new YamlScalarNode(Convert.ToString(value, CultureInfo.InvariantCulture)),
            });
        }
        using var writer = new StringWriter();
        new YamlStream(new YamlDocument(mapping))
            .Save(new Emitter(writer, EmitterSettings.Default.WithNewLine("\n")), assignAnchors: false);
        return Encoding.UTF8.GetBytes(writer.ToString());
    }

    private static void Add(ZipArchive archive, string name, byte[] content)
    {
        using Stream entry = archive.CreateEntry(name).Open();
        entry.Write(content);
    }

    [GeneratedRegex(@"^[\w-]+(\.[\w-]+)*\z")]
    private static partial Regex PlainName();
}
