using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Synthesis;

/// <summary>What <c>--model</c> stands for: a file, a run's folder, a bundled model's name, or <c>world</c>.</summary>
internal static class ModelChoice
{
    /// <summary>The bundled models, each named as its recipe is.</summary>
    public const string Speech = "speech", FullBand = "full-band";

    /// <summary>The first release's name for its one model.</summary>
    private const string SpeechAlias = "bundled";

    /// <summary>
    /// The rate of <see cref="Speech"/>, above which a recording holds more than that model can make.
    /// </summary>
    private const int SpeechRate = 16000;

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
                $"{name} is a recipe, not a trained model. Give {Speech}, {FullBand}, or a file from `nsf train` or "
                + "`nsf import`.", name);
        }
        return ModelFile.Read(FileOf(name));
    }

    /// <summary>Whether a name stands for a bundled model, and for no file or run of the user's.</summary>
    public static bool IsBundled(string name) => IsBundledName(name) && !File.Exists(FileOf(name));

    public static bool IsBundledName(string name) => name is Speech or FullBand or SpeechAlias;

    public static Model ReadBundled(string name)
    {
        name = name == SpeechAlias ? Speech : name;
        using Stream stream = BundledFiles.OpenModel(name);
        return ModelFile.Read(stream, name).Model;
    }

    /// <summary>The bundled model for a recording at this rate.</summary>
    public static string ForRecording(int sampleRate) => sampleRate > SpeechRate ? FullBand : Speech;

    /// <summary>The bundled model that takes a file's features, or speech if neither does.</summary>
    public static string ForFeatures(string path, string? f0Path)
    {
        FeatureReader ReaderFor(string name) => new(Recipe.Load(name).Features);

        // An array of 80 by 128 has the shape of either, and then the length of its F0 decides.
        return ReaderFor(FullBand).HasShapeOf(path)
            && !(ReaderFor(Speech).HasShapeOf(path) && ReaderFor(Speech).CanRead(path, f0Path))
            ? FullBand
            : Speech;
    }

    /// <summary>A training run's folder stands for the best model in it.</summary>
    private static string FileOf(string path) =>
        Directory.Exists(path) ? Path.Combine(path, ModelFile.NameInRun) : path;
}
