using Nsf.Models;
using Nsf.Recipes;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>
/// The models of one batch: the one that <c>--model</c> names, or else the bundled one that suits each file. Each is
/// read and loaded onto the device once.
/// </summary>
internal sealed class Synthesizers : IDisposable
{
    private readonly Lock mutex = new();
    private readonly Dictionary<string, Model> models = [];
    private readonly Dictionary<string, ISynthesizer> open = [];
    private readonly string? named;
    private readonly bool fixesFeatures;
    private readonly DeviceChoice choice;
    private Device? device;

    /// <summary>A named model or device is tried now, so that a wrong one fails once and not for every file.</summary>
    public Synthesizers(string? name, string? mel, DeviceChoice choice)
    {
        (named, this.choice) = (name ?? (mel is null ? null : ModelChoice.Universal), choice);
        if (name == WorldSynthesizer.Name && mel is null)
        {
            (open[name], fixesFeatures) = (new WorldSynthesizer(), true);
            return;
        }
        if (named is not null)
        {
            models[named] = ModelChoice.Read(named, mel);
            fixesFeatures = models[named].Recipe.Settings.Conventions.IsEmpty;
        }
        if (!choice.IsAuto)
            device = choice.For(new DeviceNeeds(TakesDfts: false));
    }

    public Chosen ForRecording() => new(named ?? ModelChoice.Universal, null);

    /// <inheritdoc cref="ModelChoice.ForFeatures"/>
    public Chosen ForFeatures(string path, string? f0Path, Action<string> onNote)
    {
        (string name, string? preset) = fixesFeatures
            ? (named!, null)
            : ModelChoice.ForFeatures(path, f0Path, named, onNote);
        return new Chosen(name, preset is null ? null : FeatureSettings.OfPreset(preset));
    }

    public Recipe RecipeOf(Chosen chosen)
    {
        lock (mutex)
        {
            Recipe recipe = open.GetValueOrDefault(chosen.Name)?.Recipe ?? ModelOf(chosen.Name).Recipe;
            return chosen.Convention is { } convention ? recipe.In(convention, chosen.Name) : recipe;
        }
    }

    /// <param name="chosen">A file's model.</param>
    /// <param name="seconds">
    /// Roughly how much speech the whole batch has, which decides whether a GPU is worthwhile.
    /// </param>
    public ISynthesizer Open(Chosen chosen, double seconds)
    {
        lock (mutex)
        {
            if (!open.TryGetValue(chosen.Name, out ISynthesizer? synthesizer))
            {
                Model model = ModelOf(chosen.Name);
                var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
                double work = network.MultiplyAddsPerSample * model.Recipe.SampleRate * seconds;
                device ??=
                    choice.For(new DeviceNeeds(network.Graph.Layers.Any(layer => layer is Engine.StftLayer), work));
                open[chosen.Name] = synthesizer = new NetworkSynthesizer(model, device);

                // The device has the weights now, and those of a large model are worth freeing.
                models.Remove(chosen.Name);
            }
            return chosen.Convention is { } convention ? ((NetworkSynthesizer)synthesizer).In(convention) : synthesizer;
        }
    }

    public void Dispose()
    {
        foreach (ISynthesizer synthesizer in open.Values)
            synthesizer.Dispose();
    }

    private Model ModelOf(string name) =>
        models.TryGetValue(name, out Model? model) ? model : models[name] = ModelChoice.ReadBundled(name);

    /// <summary>A file's model, and the convention that was guessed for it, if any.</summary>
    public sealed record Chosen(string Name, FeatureSettings? Convention);
}
