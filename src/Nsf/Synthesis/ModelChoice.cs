using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>What <c>--model</c> stands for: a file, a run's folder, a bundled model's name, or <c>world</c>.</summary>
internal static class ModelChoice
{
    /// <summary>The bundled models, each named as its recipe is.</summary>
    public const string Speech = "speech", FullBand = "full-band", Universal = "universal", Live = "live";

    /// <summary>The first release's name for its one model.</summary>
    private const string SpeechAlias = "bundled";

    /// <summary>A model of the user's comes before a bundled one of the same name. Null stands for speech.</summary>
    public static Model Read(string? name)
    {
        if (name is null || IsBundled(name))
            return ReadBundled(name ?? Speech);
        if (name == WorldSynthesizer.Name && !File.Exists(FileOf(name)))
            throw new InvalidDataException("WORLD is not a trained model. Give a model file.");
        if (!Path.Exists(name) && BundledFiles.HasRecipe(name))
        {
            throw new FileNotFoundException(
                $"{name} is a recipe, not a trained model. Give {Universal}, {Live}, {Speech}, {FullBand}, or a file "
                + "from `nsf train` or `nsf import`.", name);
        }
        return ModelFile.Read(FileOf(name));
    }

    /// <summary>A model for the log-mels that <c>--mel</c> names, if it names any. That implies universal.</summary>
    public static Model Read(string? name, string? mel) =>
        mel is null ? Read(name) : Read(name ?? Universal).WithMel(mel);

    /// <summary>Whether a name stands for a bundled model, and for no file or run of the user's.</summary>
    public static bool IsBundled(string name) => IsBundledName(name) && !File.Exists(FileOf(name));

    public static bool IsBundledName(string name) => name is Universal or Live or Speech or FullBand or SpeechAlias;

    public static Model ReadBundled(string name)
    {
        name = name == SpeechAlias ? Speech : name;
        using Stream stream = BundledFiles.OpenModel(name);
        return ModelFile.Read(stream, name).Model;
    }

    /// <summary>The bundled model for a file's features, and their preset unless it is that model's own.</summary>
    /// <param name="path">The features.</param>
    /// <param name="f0Path">Their F0, if it is given apart.</param>
    /// <param name="named">A model for any convention, if the user has named one.</param>
    /// <param name="onNote">Is told which preset was taken.</param>
    public static (string Model, string? Preset) ForFeatures(
        string path, string? f0Path, string? named, Action<string> onNote)
    {
        List<string> presets = ConventionGuess.Of(path, f0Path);

        // The models of one convention took every file of their shape before there were others, and so win a tie.
        string? own = presets.Contains("diffsinger") ? FullBand : presets.Contains("nii") ? Speech : null;
        if (named is null && (own ?? (presets.Count == 0 ? ByShape(path, f0Path) : null)) is { } model)
            return (model, null);
        if (presets is not [string preset])
        {
            throw new InvalidDataException(presets.Count > 0
                ? $"{path} may hold the log-mels of {string.Join(" or ", presets)}. Say which with --mel."
                : $"{path} does not look like the log-mels of any preset. Give their convention with --mel.");
        }
        onNote($"taken for {preset} log-mels, at {MelPresets.All[preset].SampleRate} Hz. If they are not, give --mel.");
        return (named ?? Universal, preset);
    }

    /// <summary>
    /// For features whose levels fit no preset, the model that takes their shape, or can best say what is wrong with
    /// them. An array of 80 by 128 has the shape of either, and then the length of its F0 decides.
    /// </summary>
    private static string? ByShape(string path, string? f0Path)
    {
        Dictionary<string, NamedTensor> arrays = ConventionGuess.ArraysOf(path);
        bool Fits(string preset) => new FeatureReader(FeatureSettings.OfPreset(preset)).HasShapeOf(arrays);
        return ConventionGuess.TryRead("nii", arrays, path, f0Path) is not null ? Speech
            : Fits("diffsinger") ? FullBand
            : Fits("vocos") ? null
            : Speech;
    }

    /// <summary>A training run's folder stands for the best model in it.</summary>
    private static string FileOf(string path) =>
        Directory.Exists(path) ? Path.Combine(path, ModelFile.NameInRun) : path;
}
