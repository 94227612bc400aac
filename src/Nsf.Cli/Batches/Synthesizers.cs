using Nsf.Models;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>
/// The models of one batch: the one that <c>--model</c> names, or else the bundled one that suits each file. Each is
/// read and loaded onto the device once.
/// </summary>
internal sealed class Synthesizers : IDisposable
{
    private readonly Lock turn = new();
    private readonly Dictionary<string, Model> models = [];
    private readonly Dictionary<string, ISynthesizer> open = [];
    private readonly string? named;
    private readonly DeviceChoice choice;
    private Device? device;

    /// <summary>A named model or device is tried now, so that a wrong one fails once and not for every file.</summary>
    public Synthesizers(string? name, DeviceChoice choice)
    {
        (named, this.choice) = (name, choice);
        if (name == WorldSynthesizer.Name)
        {
            open[name] = new WorldSynthesizer();
            return;
        }
        if (name is not null)
            models[name] = ModelChoice.Read(name);
        if (!choice.IsAuto)
            device = choice.For(new DeviceNeeds(TakesDfts: false));
    }

    /// <summary>The name of a file's model.</summary>
    /// <param name="bundled">Chooses a bundled model. It is called only if the user named no model.</param>
    public string NameFor(Func<string> bundled) => named ?? bundled();

    public Recipe RecipeOf(string name)
    {
        lock (turn)
            return open.TryGetValue(name, out ISynthesizer? synthesizer) ? synthesizer.Recipe : ModelOf(name).Recipe;
    }

    /// <param name="name">From <see cref="NameFor"/>.</param>
    /// <param name="seconds">
    /// Roughly how much speech the whole batch has, which decides whether a GPU is worthwhile.
    /// </param>
    public Vocoder Open(string name, double seconds)
    {
        lock (turn)
        {
            if (!open.TryGetValue(name, out ISynthesizer? synthesizer))
            {
                Model model = ModelOf(name);
                var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
                double work = network.MultiplyAddsPerSample * model.Recipe.SampleRate * seconds;
                device ??=
                    choice.For(new DeviceNeeds(network.Graph.Layers.Any(layer => layer is Engine.StftLayer), work));
                open[name] = synthesizer = new NetworkSynthesizer(model, device);

                // The device has the weights now, and those of a large model are worth freeing.
                models.Remove(name);
            }
            return new Vocoder(synthesizer);
        }
    }

    public void Dispose()
    {
        foreach (ISynthesizer synthesizer in open.Values)
            synthesizer.Dispose();
    }

    private Model ModelOf(string name) =>
        models.TryGetValue(name, out Model? model) ? model : models[name] = ModelChoice.ReadBundled(name);
}
