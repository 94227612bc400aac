using Nsf.Recipes;

namespace Nsf;

/// <summary>What defines a model and its training: features, network, losses and schedule. Immutable.</summary>
public sealed class Recipe
{
    private readonly RecipeSettings bundled;
    private readonly IReadOnlyList<RecipeLayer> ownLayers;

    private Recipe(string name, RecipeReader reader)
    {
        (Name, Settings) = (name, reader.Resolve());
        (bundled, ownLayers) = (reader.Bundled, reader.OwnLayers);
    }

    /// <summary>Other settings that keep a recipe's layers, so that a run of them resumes as one of it would.</summary>
    private Recipe(Recipe origin, RecipeSettings settings) =>
        (Name, Settings, bundled, ownLayers) = (origin.Name, settings, origin.bundled, origin.ownLayers);

    /// <summary>The names that <see cref="Load"/> takes in place of a path.</summary>
    public static IReadOnlyList<string> BundledNames => BundledFiles.RecipeNames;

    /// <summary>The bundled name or the file that it came from.</summary>
    public string Name { get; }

    /// <summary>The model's sample rate, in Hz.</summary>
    public int SampleRate => Features.Shape.SampleRate;

    /// <summary>The samples that a frame of features stands for.</summary>
    public int Hop => Features.Shape.Hop;

    /// <summary>The spectral features in a frame, F0 not counted.</summary>
    public int Dimensions => Features.Shape.Dimensions;

    /// <summary>The kind of those features.</summary>
    public FeatureKind FeatureKind => Features.Kind;

    internal RecipeSettings Settings { get; }

    /// <summary>
    /// The settings that came with nsf and not from the user, as TOML: the defaults and any bundled recipes that this
    /// one is or extends.
    /// </summary>
    internal string BundledBase => TomlWriter.Write(bundled);

    internal FeatureSettings Features => Settings.Features;

    internal NetworkSettings Network => Settings.Network;

    internal IReadOnlyList<LossSettings> Losses => Settings.Loss;

    internal TrainingSettings Training => Settings.Training;

    /// <summary>Reads and checks a recipe.</summary>
    /// <param name="pathOrName">A TOML file, or one of <see cref="BundledNames"/>.</param>
    /// <param name="overrides">Changes to it, in order, such as <c>filter.stages=3</c>.</param>
    /// <exception cref="InvalidDataException">A key is unknown, out of range or in conflict with another.</exception>
    /// <exception cref="IOException">The recipe cannot be found or read.</exception>
    public static Recipe Load(string pathOrName, params IEnumerable<string> overrides)
    {
        ArgumentNullException.ThrowIfNull(pathOrName);
        var source = RecipeSource.Find(pathOrName);
        var reader = new RecipeReader(source.ToString(), new RecipeSettings());
        reader.Read(source);
        return Overridden(pathOrName, reader, overrides);
    }

    /// <summary>This recipe for one log-mel convention, as <c>--mel</c> chooses it.</summary>
    /// <param name="mel">A preset such as <c>hifigan</c>, or a toolkit's <c>config.json</c> or YAML file.</param>
    /// <exception cref="InvalidDataException">
    /// The file defines no log-mels that this recipe's network can take.
    /// </exception>
    /// <exception cref="IOException">There is no such preset or file, or it cannot be read.</exception>
    public Recipe WithMel(string mel)
    {
        ArgumentNullException.ThrowIfNull(mel);
        return In(ToolkitMels.Find(mel), mel);
    }

    /// <summary>The recipe as TOML that stands alone: it extends nothing and spells out every key.</summary>
    public string ToToml() => TomlWriter.Write(Settings);

    /// <inheritdoc/>
    public override string ToString() => Name;

    /// <summary>Resolves and checks settings that were made in code.</summary>
    internal static Recipe From(RecipeSettings settings, string name = "recipe") =>
        new(name, new RecipeReader(name, settings));

    internal static Recipe FromStoredToml(string toml, string name)
    {
        var reader = new RecipeReader(name, new RecipeSettings());
        reader.ReadStored(toml);
        return new Recipe(name, reader);
    }

    /// <summary>This recipe for one log-mel convention. It keeps its range of F0 and its level.</summary>
    /// <param name="convention">Need not have been checked.</param>
    /// <param name="origin">Names the convention in an error.</param>
    internal Recipe In(FeatureSettings convention, string origin)
    {
        bool isDeep = convention.F0LowestHz < Signal.PitchTracker.DefaultLowestHz;
        convention = convention with
        {
            F0LowestHz = isDeep ? Math.Min(convention.F0LowestHz, Features.F0LowestHz) : Features.F0LowestHz,
            F0HighestHz = Features.F0HighestHz,
            LevelDb = Features.LevelDb,
        };
        convention = From(Settings with { Features = convention }, origin).Features;
        return new Recipe(this, From(RateScaling.ToConvention(Settings, convention), origin).Settings);
    }

    /// <summary>This recipe with further overrides.</summary>
    internal Recipe With(params IEnumerable<string> overrides) =>
        Overridden(Name, new RecipeReader(Name, Settings), overrides);

    /// <summary>
    /// Applies the user's files and overrides to another recipe, in place of <see cref="BundledBase"/>.
    /// </summary>
    internal Recipe RebasedOn(Recipe other)
    {
        var reader = new RecipeReader(Name, other.Settings);
        foreach (RecipeLayer layer in ownLayers)
            reader.Apply(layer);
        return new Recipe(Name, reader);
    }

    private static Recipe Overridden(string name, RecipeReader reader, IEnumerable<string>? overrides)
    {
        foreach (string assignment in overrides ?? [])
            reader.Override(assignment);
        return new Recipe(name, reader);
    }
}
