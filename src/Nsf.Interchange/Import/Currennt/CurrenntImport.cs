using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Matches a CURRENNT network against the released NSF, NSF-S3 and NSF-N2, at any size.</summary>
internal static class CurrenntImport
{
    /// <summary>The release levels its speech to -26 dBov.</summary>
    private const double LevelDb = -26;

    /// <summary>The release takes a smaller deviation to be 1.</summary>
    private const float LeastDeviation = 1e-5f;

    private const string Credit =
        "Architecture by Xin Wang, Shinji Takaki and Junichi Yamagishi. The weights that they publish are under "
        + "BSD 3-Clause, Copyright (c) 2018 Yamagishi Laboratory, National Institute of Informatics, and were "
        + Importer.SpeechCredit + ".";

    /// <param name="layers">The network.</param>
    /// <param name="folder">Where it lies, and with it the statistics of an old network.</param>
    public static ForeignNetwork Convert(CurrenntLayers layers, string folder)
    {
        RefuseLaterModels(layers.All);
        var weights = new ImportedWeights();
        layers.Take("input", resolution: 1);
        CurrenntLayer loader = layers.Take("externalloader", layers.Next.Resolution);
        FeatureStatistics statistics = ReadStatistics(loader, folder);
        var condition = new CurrenntCondition(layers, loader, weights);
        var source = new CurrenntSource(layers, condition, statistics, weights);
        var filter = new CurrenntFilter(layers, source.Excitation, condition.Output, weights);

        CurrenntLayer loss = layers.Take(layers.Next.Type == "sse" ? "sse" : "dft", filter.Output);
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
            Network = new() { Condition = condition.Settings, Source = source.Settings, Filter = filter.Settings },
        };
        string name = "NSF" + (source.Settings.Kind == SourceKind.Noise ? "-S3" : "")
            + (filter.Settings.Transform == StageTransform.Project ? "-N2" : "");
        return new ForeignNetwork($"{name} (CURRENNT)", Credit, settings, statistics, weights);
    }

    private static void RefuseLaterModels(IReadOnlyList<CurrenntLayer> layers)
    {
        CurrenntLayer? First(string type) => layers.FirstOrDefault(layer => layer.Type == type);

        if (First("filtering") is not { } filtering || First("signalgen") is null || First("wavnetc") is not null)
            return;
        throw First("sinc_filter")?.Refusal("belongs to h-sinc-NSF")
            ?? First("softmax")?.Refusal("belongs to h-NSF")
            ?? filtering.Refusal("belongs to s-NSF");
    }

    private static FeatureStatistics ReadStatistics(CurrenntLayer loader, string folder)
    {
        float[] values = loader.Has("externalDataMVVec")
            ? loader.Floats("externalDataMVVec")
            : ReadApart(loader, folder);
        loader.Require(
            values.Length == 2 * loader.Size && values.All(float.IsFinite),
            $"has not a finite mean and deviation for each of its {loader.Size} channels");
        return new FeatureStatistics(
            values[..loader.Size],
            Array.ConvertAll(values[loader.Size..], value => value < LeastDeviation ? 1 : value));
    }

    /// <summary>An old network has a path on its author's machine, of which only the last part is followed.</summary>
    private static float[] ReadApart(CurrenntLayer loader, string folder)
    {
        string name = loader.Text("externalDataMV").Split('/', '\\')[^1];
        loader.Require(name != "", "has no statistics");
        string path = Path.Combine(folder, name);
        return File.Exists(path)
            ? RawFloats.Read(path, 2 * loader.Size)
            : throw new InvalidDataException($"the layer {loader.Name} needs its statistics. Put {name} in {folder}.");
    }
}
