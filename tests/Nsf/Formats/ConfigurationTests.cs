using Nsf.Formats;

namespace Nsf.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class ConfigurationTests : IDisposable
{
    private const int Deep = 200_000;

    private static readonly Dictionary<string, (string File, string Text, string Cause)> Hostile = new()
    {
        ["aliases"] = ("a.yaml", Laughs(last => $"[{string.Join(", ", Enumerable.Repeat(last, 9))}]"), "values"),
        ["merges"] = ("a.yaml", Laughs(last => $"{{<<: [{string.Join(", ", Enumerable.Repeat(last, 9))}]}}"), "values"),
        ["own alias"] = ("a.yaml", "a: &a [*a]", "alias in line 1"),
        ["brackets"] = ("a.yaml", $"a: {new string('[', Deep)}{new string(']', Deep)}", "nested over 64 deep"),
        ["dashes"] = ("a.yaml", $"a:\n{string.Concat(Enumerable.Repeat("- ", Deep))}1", "nested over 64 deep"),
        ["deep JSON"] = ("a.json", $"{{\"a\": {new string('[', Deep)}{new string(']', Deep)}}}", "nested over 64 deep"),
        ["long"] = ("a.yaml", $"a: {new string('x', 5 << 20)}", "over 4 MB"),
        ["open JSON"] = ("a.json", "{\n\"a\": 1", "line 2 is not valid JSON"),
        ["open YAML"] = ("a.yaml", "a: 1\nb: [1\nc: 2", "not valid YAML near line"),
        ["twice"] = ("a.yaml", "a: 1\na: 2", "the key a twice"),
        ["empty"] = ("a.yaml", "", "holds no keys"),
    };

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    public void A_hostile_or_damaged_file_is_refused_in_our_own_words([ValueSource(nameof(Kinds))] string kind)
    {
        (string file, string text, string cause) = Hostile[kind];

        string message = Assert.Throws<InvalidDataException>(() => Read(text, file)).Message;

        Assert.That(message, Does.Contain(cause).And.Match(@"^\S+ cannot be read: [^.\n]+\. Copy it again[^.]+\.$"));
    }

    [Test]
    public void Aliases_merges_and_tags_are_read()
    {
        Configuration keys = Read("""
            base: &base { fmax: 8000, fmin: 40, rates: &rates !!python/tuple [8, 2] }
            model:
              <<: *base
              fmin: 0
              all: [*rates, *rates]
              gone: ~
            """).Section("model");

        Assert.That((keys.Number("fmax"), keys.Number("fmin"), keys.Number("gone", 7)), Is.EqualTo((8000, 0, 7)));
        Assert.That(keys.ListsOfWholes("all"), Is.EqualTo((int[][])[[8, 2], [8, 2]]));
    }

    [Test]
    public void JSON_is_read_as_Python_writes_it()
    {
        Configuration keys = Read("""{"a": -Infinity, "b": "\"NaN", "c": 22050.0, "d": 1.5}""", "a.json");

        Assert.That((keys.Text("b"), keys.Whole("c")), Is.EqualTo(("\"NaN", 22050)));
        Assert.That(() => keys.Number("a"), Throws.TypeOf<InvalidDataException>());
        Assert.That(() => keys.Whole("d"), Throws.TypeOf<InvalidDataException>());
    }

    [Test]
    public void A_value_that_is_not_plainly_a_number_or_a_flag_is_refused([Values("8,5", "ture", "[1]")] string value)
    {
        Configuration keys = Read($"a: {value}");

        Assert.That(() => keys.Number("a", otherwise: 0), Throws.TypeOf<InvalidDataException>());
        Assert.That(() => keys.Flag("a"), Throws.TypeOf<InvalidDataException>());
    }

    [Test]
    public void Any_mutation_is_read_or_refused([Values("a.json", "a.yaml")] string file)
    {
        const string Text = """{"a": [1, {"b": "c\u00e9"}], "d": null}""", Marks = "{}[]:,\"'&*!|>-?#%\\\n\t <ud8";
        var random = new Random(1);
        int refused = 0;
        for (int trial = 0; trial < 500; trial++)
        {
            char[] text = Text.ToCharArray();
            for (int change = 0; change <= trial % 3; change++)
                text[random.Next(text.Length)] = Marks[random.Next(Marks.Length)];
            try
            {
                Read(new string(text), file);
            }
            catch (InvalidDataException)
            {
                refused++;
            }
        }
        Assert.That(refused, Is.InRange(100, 499));
    }

    private static string[] Kinds() => [.. Hostile.Keys];

    /// <summary>Nine levels, each of which holds the one before nine times.</summary>
    private static string Laughs(Func<string, string> level) =>
        "a0: &a0 {x: 1}\n" + string.Concat(Enumerable.Range(1, 9).Select(i => $"a{i}: &a{i} {level($"*a{i - 1}")}\n"));

    private Configuration Read(string text, string file = "a.yaml")
    {
        File.WriteAllText(folder[file], text);
        return Configuration.Read(folder[file]);
    }
}
