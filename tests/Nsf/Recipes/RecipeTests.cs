using System.Text;
using System.Text.Json;
using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Tests;

internal sealed class RecipeTests
{
    private const string Child = "extends = \"nsf\"\n\n# réglage\n[filter]\nstages = 2\n\nscale = [0.25]\n";

    private static IEnumerable<Type> Tables =>
        typeof(Recipe).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(RecipeTable)));

    [TestCaseSource(typeof(Recipe), nameof(Recipe.BundledNames))]
    public void A_bundled_recipe_reads_back_from_its_resolved_text(string name)
    {
        string toml = Recipe.Load(name).ToToml();
        Assert.That(Recipe.FromStoredToml(toml, "stored").ToToml(), Is.EqualTo(toml));
    }

    [Test]
    public void The_nsf_recipe_is_the_papers_model()
    {
        var recipe = Recipe.Load("nsf");
        var defaults = Recipe.From(new RecipeSettings { Training = recipe.Training });
        Assert.That(recipe.ToToml(), Is.EqualTo(defaults.ToToml()));
        Assert.That(recipe.Features.Shape, Is.EqualTo(new FeatureShape(16000, 80, 60)));
        Assert.That(recipe.Features.Alpha, Is.EqualTo(0.41));
    }

    [Test]
    public void Resolved_text_spells_out_every_key_and_leaves_nothing_to_derive()
    {
        string toml = Recipe.Load("hn-nsf").ToToml();
        string[] absent = [.. new RecipeSettings().Keys().Where(key => key.Value is null).Select(key => key.Name)];
        foreach (string path in new RecipeSettings().Paths().Where(path => !absent.Contains(path.Split('.')[0])))
            Assert.That(toml, Does.Contain($"\n{path.Split('.')[^1]} = "));
        Assert.That(
            toml, Does.StartWith("version = 1\n").And.Contain("window_length = 400\n").And.Not.Contain("extends"));
    }

    [TestCaseSource(nameof(Tables))]
    public void A_table_visits_every_property_that_can_be_set(Type table)
    {
        static IEnumerable<string> KeysOf(Type type) => type.GetProperties().Where(property => property.CanWrite)
            .SelectMany(property => property.Name is nameof(RecipeSettings.Network) or nameof(NetworkSettings.Paper)
                ? KeysOf(property.PropertyType)
                : [JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name)]);

        List<SettingKey> keys = ((RecipeTable)Activator.CreateInstance(table)).Keys();

        Assert.That(keys.Select(key => key.Name), Is.EqualTo(KeysOf(table)));
    }

    [TestCase("nsf", "features condition source filter noise_branch wavenet loss")]
    [TestCase("speech", "features source spectral_stages loss")]
    public void Resolved_text_has_the_tables_of_its_family_in_the_order_of_past_releases(string name, string tables) =>
        Assert.That(
            Recipe.Load(name).ToToml().Split('\n').Where(line => line.StartsWith('['))
                .Select(line => line.Trim('[', ']')).TakeWhile(table => table != "training").Distinct(),
            Is.EqualTo(tables.Split(' ')));

    [TestCase("filter.stages=2", "filter.stages has no effect on a model with a [spectral_stages] table")]
    [TestCase("hifigan.channels=64", "spectral_stages and hifigan are tables of different model families")]
    public void A_key_of_another_family_is_refused(string assignment, string expected) =>
        Assert.That(Refusal("speech", assignment), Does.StartWith($"--set {assignment}: {expected}"));

    [Test]
    public void A_child_merges_tables_and_replaces_the_list_of_losses()
    {
        using var folder = new TemporaryFolder();
        Directory.CreateDirectory(folder["deep"]);
        File.WriteAllText(folder["parent.toml"], Child);
        File.WriteAllText(
            folder["deep/child.toml"],
            "extends = '../parent.toml'\nfilter.layers = 3\n[[loss]]\ndistance = 'amplitude-kld'");

        var recipe = Recipe.Load(folder["deep/child.toml"]);

        Assert.That(recipe.Network.Paper.Filter is { Stages: 2, Layers: 3, Channels: 64 });
        Assert.That(recipe.Losses, Is.EqualTo(new[] { new LossSettings { Distance = Distance.AmplitudeKld } }));
    }

    [Test]
    public void Overrides_take_toml_values_bare_words_and_list_items()
    {
        var recipe = Recipe.Load(
            "nsf", "source.initial_phase=random-harmonics", "condition.convolutions = [8, 7]", "loss.2.weight=0.5",
            "training.steps=1e3", "features.level_db=-20", "source.best_phase=false", "filter.scale=2");

        Assert.That(recipe.Network.Source is { InitialPhase: InitialPhase.RandomHarmonics, BestPhase: false });
        Assert.That(recipe.Network.Paper.Condition.Convolutions, Is.EqualTo(new[] { 8, 7 }));
        Assert.That(recipe.Network.Paper.Filter.Scale, Is.EqualTo(new[] { 2.0 }));
        Assert.That(recipe.Losses.Select(loss => loss.Weight), Is.EqualTo(new[] { 1, 0.5, 1 }));
        Assert.That((recipe.Training.Steps, recipe.Features.LevelDb), Is.EqualTo((1000, -20.0)));
        Assert.That(recipe.With("features.level_db=none").Features.LevelDb, Is.Null);
        Assert.That(Recipe.Load("nsf", "loss=[{weight=3}]").Losses.Single().Weight, Is.EqualTo(3));
    }

    [TestCase("filter.stage=2", "Did you mean filter.stages?")]
    [TestCase("fliter.stages=2", "Did you mean filter?")]
    [TestCase("batch_size=2", "Did you mean training.batch_size?")]
    [TestCase("filter.stages", "KEY=VALUE")]
    [TestCase("filter=3", "filter is a table")]
    [TestCase("filter.layers=0", "filter.layers is 0, but must be from 1 to 64")]
    [TestCase("filter.stages=2.5", "filter.stages is 2.5, but must be a whole number")]
    [TestCase("filter.stages=99999999999", "within range")]
    [TestCase("filter.block=plain", "one of \"gated\", \"simple\"")]
    [TestCase("filter.scale=[1,", "not valid TOML")]
    [TestCase("filter.normalize=yes", "true or false")]
    [TestCase("training.learning_rate=nan", "finite")]
    [TestCase("training.learning_rate=0,001", "must be a number")]
    [TestCase("features.preset=vits", "hifigan")]
    [TestCase("condition.taps=4", "odd")]
    [TestCase("condition.convolutions=[]", "condition.convolutions")]
    [TestCase("loss=[]", "loss is empty")]
    [TestCase("loss.4.weight=1", "loss is a list of 3")]
    [TestCase("hifigan.block_dilations=[{a=1}]", "with no item \"a\"")]
    [TestCase("loss.1.dft_size=500", "power of two")]
    [TestCase("extends=speech", "recipe file")]
    public void A_bad_override_is_named_with_its_remedy(string assignment, string expected) =>
        Assert.That(Refusal("nsf", assignment), Does.StartWith($"--set {assignment}: ").And.Contain(expected));

    [TestCase("loss.1.frame_length=600", "loss.1.frame_length", "loss.1.dft_size")]
    [TestCase("training.segment_length=1000", "loss.3.frame_length", "training.segment_length")]
    [TestCase("features.kind=mel;features.hop=512", "features.hop", "features.window_length")]
    [TestCase("features.kind=mel;features.dft_size=256", "features.window_length", "features.dft_size")]
    [TestCase("features.kind=mel;features.highest_hz=11025", "features.highest_hz", "features.sample_rate")]
    [TestCase("features.f0_highest_hz=50", "features.f0_lowest_hz", "features.f0_highest_hz")]
    [TestCase("source.merge=false", "source.merge", "source.harmonics")]
    [TestCase("noise_branch.merge=envelope", "noise_branch.merge", "features.kind")]
    [TestCase("loss.1.mel_bands=40;loss.1.distance=phase", "loss.1.mel_bands", "loss.1.distance")]
    public void A_conflict_names_both_keys(string overrides, string one, string other) =>
        Assert.That(Refusal("nsf", overrides.Split(';')), Does.Contain(one).And.Contain(other));

    [TestCase("[filter]\nstages = 0", "filter.stages is 0")]
    [TestCase("[filter]\nstagez = 1", "Did you mean filter.stages?")]
    [TestCase("extend = 'nsf'", "Did you mean extends?")]
    [TestCase("[filter]\nstages = = 1", "line 2")]
    [TestCase("[filter]\nstages = 1\nstages = 2", "stages")]
    [TestCase("[loss]\nweight = 1", "[[loss]]")]
    [TestCase("# nothing\n", "empty")]
    [TestCase("version = 2", "Update nsf")]
    [TestCase("extends = 'speach'", "nearest is speech")]
    [TestCase("extends = 'child.toml'", "cycle")]
    [TestCase("extends = './parent.toml'", "cycle")]
    public void A_fault_in_a_parent_names_that_file(string toml, string expected)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["parent.toml"], toml);
        File.WriteAllText(folder["child.toml"], "extends = 'parent.toml'");
        Assert.That(Refusal(folder["child.toml"]), Does.Contain("parent.toml").And.Contain(expected));
    }

    [Test]
    public void A_mistyped_name_suggests_a_bundled_one() =>
        Assert.That(
            () => Recipe.Load("hn_nsf"), Throws.TypeOf<FileNotFoundException>().With.Message.Contain("hn-nsf."));

    [Test]
    public void Encodings_and_line_endings_change_nothing(
        [Values("utf-8", "utf-16", "utf-16BE", "utf-32")] string name, [Values("\n", "\r\n", "\r")] string ending)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["r.toml"], Child.Replace("\n", ending), Encoding.GetEncoding(name));
        Assert.That(
            Recipe.Load(folder["r.toml"]).ToToml(),
            Is.EqualTo(Recipe.Load("nsf", "filter.stages=2", "filter.scale=[0.25]").ToToml()));
    }

    [Test]
    public void The_locale_changes_nothing([Values("de-DE", "tr-TR", "sv-SE", "ar-SA")] string culture)
    {
        string Resolved() => Recipe.Load("hn-sinc-nsf", "features.level_db=-20.5").ToToml();
        string expected = Resolved();
        System.Globalization.CultureInfo.CurrentCulture = new System.Globalization.CultureInfo(culture);
        Assert.That(Resolved(), Is.EqualTo(expected));
    }

    [TestCase("mgc", 22050, 110)]
    [TestCase("mgc", 44100, 220)]
    [TestCase("mel", 24000, 120)]
    [TestCase("mel", 44100, 220)]
    public void Another_rate_keeps_the_hops_duration(string kind, int rate, int hop)
    {
        var recipe = Recipe.Load("nsf", $"features.kind={kind}", $"features.sample_rate={rate}");
        Assert.That((recipe.SampleRate, recipe.Hop), Is.EqualTo((rate, hop)));
    }

    [Test]
    public void Another_rate_keeps_the_durations_of_the_losses_that_it_inherits()
    {
        var recipe = Recipe.Load("nsf", "features.sample_rate=48000", "loss.2.weight=0.5");
        var own = Recipe.Load("nsf", "features.sample_rate=48000", "loss=[{frame_length=300}]");
        var cramped = Recipe.Load("nsf", "features.sample_rate=48000", "training.segment_length=4000");

        Assert.That(
            recipe.Losses.Select(loss => (loss.DftSize, loss.FrameLength, loss.FrameShift)),
            Is.EqualTo(new[] { (2048, 960, 240), (512, 240, 120), (8192, 5760, 1920) }));
        Assert.That((recipe.Training.SegmentLength, own.Losses[0].FrameLength), Is.EqualTo((24000, 300)));
        Assert.That(cramped.Losses[2].FrameLength, Is.EqualTo(4000));
        Assert.That(Recipe.FromStoredToml(recipe.ToToml(), "stored").ToToml(), Is.EqualTo(recipe.ToToml()));
    }

    [Test]
    public void Each_preset_resolves_to_itself()
    {
        foreach ((string name, Signal.MelSettings preset) in Signal.MelPresets.All)
            Assert.That(Recipe.Load("hn-nsf", $"features.preset={name}").Features.Mel, Is.EqualTo(preset));
    }

    private static string Refusal(string recipe, params string[] overrides) =>
        Assert.Throws<InvalidDataException>(() => Recipe.Load(recipe, overrides)).Message;
}
