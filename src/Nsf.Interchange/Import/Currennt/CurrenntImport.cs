using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Converts a CURRENNT network: NSF, NSF-S3, NSF-N2, s-NSF, h-NSF or h-sinc-NSF, at any size.</summary>
internal static class CurrenntImport
{
    /// <summary>The release levels its speech to -26 dBov.</summary>
    private const double LevelDb = -26;

    /// <summary>The release replaces a feature's deviation by 1 if it is below this.</summary>
    private const float LeastDeviation = 1e-5f;

    private const string Credit =
        "Architecture by Xin Wang, Shinji Takaki and Junichi Yamagishi. The weights that they publish are under "
        + "BSD 3-Clause, Copyright (c) 2018 Yamagishi Laboratory, National Institute of Informatics, and were "
        + Importer.SpeechCredit + ".";

    /// <param name="layers">The network.</param>
    /// <param name="folder">The network's folder, in which an old network's statistics file is looked for.</param>
    public static ForeignNetwork Convert(CurrenntLayers layers, string folder)
    {
        var weights = new ImportedWeights();
        layers.Take("input", resolution: 1);
        CurrenntLayer loader = layers.Take("externalloader", layers.Next.Resolution);
        FeatureStatistics statistics = ReadStatistics(loader, folder);
        var condition = new CurrenntCondition(layers, loader, weights);

        // The later networks upsample the condition and have simple blocks. Two of them also have a noise branch.
        CurrenntUpsampling? upsampling = layers.Next.Type == "operator" ? new(layers, condition) : null;
        CurrenntMerge? merge = upsampling is not null && layers.All.Any(l => l.Type is "softmax" or "sinc_filter")
            ? new(layers, upsampling, statistics)
            : null;
        var source = new CurrenntSource(layers, condition, upsampling, statistics, weights);
        LayerOutput context = merge?.Context ?? upsampling?.Smoothed ?? condition.Output;
        Block block = upsampling is null ? Block.Gated : Block.Simple;
        var filter = new CurrenntFilter(layers, block, source.Excitation, context, weights);
        (NoiseBranchSettings branch, LayerOutput waveform) =
            merge?.TakeBranch(filter) ?? (new NoiseBranchSettings(), filter.Output);

        CurrenntLayer loss = layers.Take(layers.Next.Type == "sse" ? "sse" : "dft", waveform);
        loss.Require(layers.IsEmpty, "is not the last layer");

        var settings = new RecipeSettings
        {
            Features = new FeatureSettings
            {
                Kind = FeatureKind.Mel,
                Preset = "currennt",
                SampleRate = source.SampleRate,
                Hop = loader.Resolution,
                Bands = loader.Size - 1,
                LevelDb = LevelDb,
            },
            Network = new()
            {
                Source = source.Settings,
                Paper = new()
                {
                    Condition = upsampling?.Settings ?? condition.Settings,
                    Filter = filter.Settings,
                    NoiseBranch = branch,
                },
            },
        };
        return new ForeignNetwork($"{NameOf(settings.Network)} (CURRENNT)", Credit, settings, statistics, weights);
    }

    /// <summary>The authors' name for the released recipe that has this architecture.</summary>
    private static string NameOf(NetworkSettings network)
    {
        string family = network.Paper.NoiseBranch.Merge switch
        {
            Merge.Sinc => "h-sinc-NSF",
            Merge.Fixed => "h-NSF",
            _ => network.Paper.Filter.Block == Block.Simple ? "s-NSF" : "NSF",
        };
        return family + (network.Source.Kind == SourceKind.Noise ? "-S3" : "")
            + (network.Paper.Filter.Transform == StageTransform.Project ? "-N2" : "");
    }

    private static FeatureStatistics ReadStatistics(CurrenntLayer loader, string folder)
    {
        float[] values = loader.Has("externalDataMVVec")
            ? loader.Floats("externalDataMVVec")
            : ReadStatisticsFile(loader, folder);
        loader.Require(
            values.Length == 2 * loader.Size && values.All(float.IsFinite),
            $"has not a finite mean and deviation for each of its {loader.Size} channels");
        return new FeatureStatistics(
            values[..loader.Size],
            Array.ConvertAll(values[loader.Size..], value => value < LeastDeviation ? 1 : value));
    }

    /// <summary>Reads the statistics file that an old network names. The folders of its path are ignored.</summary>
    private static float[] ReadStatisticsFile(CurrenntLayer loader, string folder)
    {
        string name = loader.Text("externalDataMV").Split('/', '\\')[^1];
        loader.Require(name != "", "has no statistics");
        string path = Path.Combine(folder, name);
        return File.Exists(path)
            ? RawFloats.Read(path, 2 * loader.Size)
            : throw new InvalidDataException($"the layer {loader.Name} needs its statistics. Put {name} in {folder}.");
    }
}
