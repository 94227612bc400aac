using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Nsf.Formats;
using Nsf.Recipes;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Nsf.Interchange;

/// <summary>The <c>config.json</c> or <c>config.yaml</c> that lies beside a HiFi-GAN checkpoint.</summary>
internal sealed class HifiGanConfiguration
{
    private const string Json = "config.json", Yaml = "config.yaml";

    private readonly Dictionary<string, YamlNode> keys = [];

    private HifiGanConfiguration(string path)
    {
        Path = path;
        YamlMappingNode root = Parse(path);

        // SingingVocoders' trainer has the generator's keys one level down.
        YamlMappingNode[] maps = root.Children.TryGetValue("model_args", out YamlNode? inner)
            && inner is YamlMappingNode map
            ? [root, map]
            : [root];
        foreach ((YamlNode key, YamlNode value) in maps.SelectMany(entries => entries.Children))
        {
            if (value is not YamlScalarNode { Value: null or "" or "null" or "~" })
                keys[key.ToString()] = value;
        }
    }

    public string Path { get; }

    public bool IsMini => Flag("mini_nsf");

    public static HifiGanConfiguration In(string folder) => new(
        Array.Find([System.IO.Path.Combine(folder, Json), System.IO.Path.Combine(folder, Yaml)], File.Exists)
        ?? throw new InvalidDataException(
            $"it is a HiFi-GAN generator, which needs its {Json} or {Yaml}. Put that in {folder}."));

    /// <summary>No key tells plain HiFi-GAN from NSF-HiFiGAN, so the caller does, from the tensors.</summary>
    public HifiGanSettings Network(HifiGanExcitation excitation)
    {
        bool isType1 = Find("resblock").ToString() == "1";
        int steps = isType1 ? 3 : 2;
        return new HifiGanSettings
        {
            Excitation = excitation,
            Channels = Whole("upsample_initial_channel"),
            UpsampleRates = Wholes("upsample_rates"),
            UpsampleTaps = Wholes("upsample_kernel_sizes"),
            BlockTaps = Wholes("resblock_kernel_sizes"),
            BlockDilations = Items(
                "resblock_dilation_sizes", (key, block) => Items(key, block, Whole).Take(steps).ToArray()),
            StepConvolutions = isType1 ? 2 : 1,
            NoiseSigma = keys.ContainsKey("noise_sigma") ? Number("noise_sigma") : 0,

            // The release of 2022 came from HiFi-GAN's own trainer, whose keys it has, and saw F0 with its gaps.
            FillsF0 = excitation == HifiGanExcitation.Mini || !keys.ContainsKey("segment_size"),
            PitchControllable = Flag("pc_aug"),
        };
    }

    public FeatureSettings Features(HifiGanExcitation excitation)
    {
        (int rate, int dftSize) = (Whole("sampling_rate", "audio_sample_rate"), Whole("n_fft", "fft_size"));
        if (excitation != HifiGanExcitation.None && Whole("win_size") != dftSize)
            throw Fault("has a win_size other than its n_fft, for which nsf cannot make NSF-HiFiGAN's log-mels");
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = excitation == HifiGanExcitation.None ? "hifigan" : "diffsinger",
            SampleRate = rate,
            Hop = Whole("hop_size"),
            WindowLength = Whole("win_size"),
            DftSize = dftSize,
            Bands = Whole("num_mels", "audio_num_mel_bins"),
            LowestHz = Number("fmin"),
            HighestHz = keys.ContainsKey("fmax") ? Number("fmax") : rate / 2.0,
        };
    }

    /// <param name="fault">Starts with a verb.</param>
    public InvalidDataException Fault(string fault) =>
        new($"{Path} {fault}. Give the configuration that the checkpoint was trained with.");

    private static YamlMappingNode Parse(string path)
    {
        try
        {
            // JSON is YAML too, once it has lost its tabs.
            string text = TextFile.ReadAllText(path);
            var stream = new YamlStream();
            stream.Load(
                new StringReader(path.EndsWith(Json, StringComparison.Ordinal) ? $"{JsonNode.Parse(text)}" : text));
            if (stream.Documents is [{ RootNode: YamlMappingNode root }, ..])
                return root;
        }
        catch (Exception e) when (e is JsonException or YamlException or ArgumentException or InvalidOperationException)
        {
            throw new InvalidDataException($"{path} cannot be read: {e.Message} Copy it again from its source.", e);
        }
        throw new InvalidDataException($"{path} holds no keys. Copy it again from its source.");
    }

    private YamlNode Find(params string[] names) =>
        names.Select(keys.GetValueOrDefault).FirstOrDefault(node => node is not null)
            ?? throw Fault($"lacks {names[0]}");

    private bool Flag(string key) =>
        keys.GetValueOrDefault(key)?.ToString().ToUpperInvariant() is "TRUE" or "YES" or "1";

    private double Number(string key) =>
        double.TryParse(Find(key).ToString(), CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : throw Fault($"has no number in {key}");

    private int Whole(params string[] names) => Whole(names[0], Find(names));

    private int Whole(string key, YamlNode node) =>
        int.TryParse(node.ToString(), CultureInfo.InvariantCulture, out int value)
            ? value
            : throw Fault($"has no whole number in {key}");

    private int[] Wholes(string key) => Items(key, Whole);

    private T[] Items<T>(string key, Func<string, YamlNode, T> read) => Items(key, Find(key), read);

    private T[] Items<T>(string key, YamlNode node, Func<string, YamlNode, T> read) => node is YamlSequenceNode list
        ? [.. list.Children.Select(item => read(key, item))]
        : throw Fault($"has no list in {key}");
}
