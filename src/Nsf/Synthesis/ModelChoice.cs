using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Synthesis;

/// <summary>
/// What <c>--model</c> stands for: a file, the word <c>world</c>, or the bundled model if it is absent.
/// </summary>
internal static class ModelChoice
{
    private const string BundledName = "bundled";

    /// <summary>The device is asked for last, and not for WORLD: choosing a GPU may compile its kernels.</summary>
    public static ISynthesizer Open(string? name, Func<Device> device) =>
        name == WorldSynthesizer.Name ? new WorldSynthesizer() : new NetworkSynthesizer(Read(name), device());

    public static Model Read(string? name) => name switch
    {
        null => ReadBundled(),
        WorldSynthesizer.Name => throw new InvalidDataException("WORLD is not a trained model. Give a model file."),
        _ => ReadPath(name),
    };

    /// <summary>A training run's folder stands for the best model in it.</summary>
    public static Model ReadPath(string path)
    {
        if (!Path.Exists(path) && BundledFiles.HasRecipe(path))
        {
            throw new FileNotFoundException(
                $"{path} is a recipe, not a trained model. Give a file from `nsf train` or `nsf import`.", path);
        }
        return ModelFile.Read(Directory.Exists(path) ? Path.Combine(path, ModelFile.NameInRun) : path);
    }

    public static Model ReadBundled()
    {
        using Stream stream = BundledFiles.OpenModel();
        return ModelFile.Read(stream, BundledName).Model;
    }
}
