using System.IO.Compression;
using System.Security.Cryptography;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>What a foreign file holds, in our terms.</summary>
/// <param name="Architecture">The authors' name for it, with their toolkit's.</param>
/// <param name="Credit">Whose work it is.</param>
/// <param name="Settings">Its features and network.</param>
/// <param name="Statistics">What its input is normalised by.</param>
/// <param name="Weights">By the names of our graph's parameters.</param>
internal sealed record ForeignNetwork(
    string Architecture, string Credit, RecipeSettings Settings, FeatureStatistics Statistics, ImportedWeights Weights);

/// <summary>Converts other toolkits' trained networks. The format is told by the content, not by the name.</summary>
internal static class Importer
{
    /// <summary>Of a CURRENNT network, also after decompression. The largest released is a tenth of this.</summary>
    public const int MostBytes = 512 << 20;

    /// <summary>Neither format defines its features. Every released recipe has 80 bands every 5 ms at 16 kHz.</summary>
    public static FeatureShape ReleasedShape { get; } = new(SampleRate: 16000, Hop: 80, Dimensions: 80);

    public const string SpeechCredit =
        "trained on CMU ARCTIC (J. Kominek and A. W. Black, Copyright (c) 2003 Carnegie Mellon University)";

    public static bool IsNetworkName(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is ".pt" or ".pth" or ".ckpt" or ".jsn" or ".autosave"
        || Path.GetFileName(path) == "pytorch_model.bin"
        || (path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) && IsNetworkName(path[..^3]));

    /// <param name="path">A CURRENNT network, gzipped or not, or a checkpoint of PyTorch or safetensors.</param>
    /// <param name="overrides">Changes to the recipe, for what the file does not say.</param>
    public static Model Read(string path, params IEnumerable<string> overrides)
    {
        using FileStream stream = InputFile.Open(path);
        try
        {
            ForeignNetwork network = Convert(stream, Path.GetFullPath(path));
            stream.Position = 0;
            Recipe recipe = Recipe.From(network.Settings, Path.GetFileName(path)).With(overrides);
            network.Weights.CheckAgainst(new Network(recipe.Network, recipe.Features.Shape).Graph);
            return new Model(recipe, network.Statistics, network.Weights.Tensors, new Dictionary<string, string>
            {
                ["imported_from"] = Path.GetFileName(path),
                ["imported_sha256"] = System.Convert.ToHexStringLower(SHA256.HashData(stream)),
                ["architecture"] = network.Architecture,
                ["credit"] = network.Credit,
            });
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"Cannot import {path}: {e.Message}", e);
        }
    }

    private static ForeignNetwork Convert(FileStream stream, string path)
    {
        string folder = Path.GetDirectoryName(path)!;
        if (path.EndsWith(".nemo", StringComparison.OrdinalIgnoreCase))
            throw new InvalidDataException($"it is an archive of NeMo's. {NemoToolkit.Unpack}");
        Span<byte> start = stackalloc byte[sizeof(long) + 1];
        stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        stream.Position = 0;

        // A safetensors file starts with the length of its JSON header, in eight bytes.
        if (start is [.., 0, 0, 0, 0, (byte)'{'])
        {
            var tensors = Safetensors.Read(stream, "it");
            return HifiGanImport.TryConvert(StateDictionary.Of(tensors), folder) ?? throw (
                tensors.Metadata.ContainsKey("recipe")
                    ? new InvalidDataException("it is a model of nsf's already. Give it to --model as it is.")
                    : Unknown());
        }
        if (start[0] is 0x80 or (byte)'P')
        {
            var checkpoint = StateDictionary.Parse(stream);
            return HifiGanImport.TryConvert(checkpoint, folder)
                ?? (checkpoint.Has("input_mean") || checkpoint.Within("m_filter") is not null
                    ? PyTorchImport.Convert(checkpoint)
                    : throw Unknown());
        }
        byte[] file = ReadWhole(stream);
        return CurrenntImport.Convert(CurrenntLayers.Parse(file is [0x1F, 0x8B, ..] ? Unzip(file) : file), folder);
    }

    private static byte[] ReadWhole(FileStream stream)
    {
        byte[] file = stream.Length <= MostBytes ? new byte[stream.Length] : throw TooLarge();
        stream.ReadExactly(file);
        return file;
    }

    private static ReadOnlySpan<byte> Unzip(byte[] file)
    {
        using var zipped = new GZipStream(new MemoryStream(file), CompressionMode.Decompress);
        using var text = new MemoryStream();
        Span<byte> block = new byte[1 << 16];
        try
        {
            while (text.Length <= MostBytes && zipped.Read(block) is > 0 and int count)
                text.Write(block[..count]);
        }
        catch (Exception e) when (e is InvalidDataException or IOException)
        {
            throw InputFile.Damaged("its gzip data are damaged");
        }
        return text.Length <= MostBytes ? text.GetBuffer().AsSpan(0, (int)text.Length) : throw TooLarge();
    }

    private static InvalidDataException Unknown() =>
        new($"its tensors are neither a HiFi-GAN's nor those of the NSF authors' models. {HifiGanToolkit.UseMel}");

    private static InvalidDataException TooLarge() =>
        new($"it holds over {MostBytes >> 20} MiB, far more than any NSF network. Check that it is the right file.");
}
