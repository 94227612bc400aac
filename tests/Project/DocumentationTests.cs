using System.CommandLine;
using System.Reflection;
using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Nsf.Cli;
using Nsf.Recipes;

namespace Nsf.Tests;

internal sealed class DocumentationTests
{
    public const string ImplicitUsings =
        "global using System; global using System.Collections.Generic; global using System.IO;"
        + "global using System.Linq; global using System.Threading; global using System.Threading.Tasks;";

    [Test]
    public void Every_recipe_key_and_choice_is_in_its_tables_section()
    {
        string[] sections = Read("docs/recipes.md").Split("\n## ");
        foreach (SettingKey table in new RecipeSettings().Keys())
        {
            string section = sections.Single(
                text => text.TrimStart('`', '[').StartsWith(table.Name + "]", StringComparison.Ordinal));
            foreach (SettingKey key in table.Defaults.Keys())
            {
                string row = string.Concat(section.Split('\n')
                    .Where(line => line.StartsWith('|') && line.Split('|')[1].Contains($"`{key.Name}`")));
                Assert.That(row, Is.Not.Empty, $"docs/recipes.md lacks {table.Name}.{key.Name}");
                foreach (object choice in key.Type.IsEnum ? Enum.GetValues(key.Type) : Array.Empty<object>())
                    Assert.That(row, Does.Contain($"`{SettingKey.Spell(choice)}`"));
            }
        }
    }

    [Test]
    public void Every_command_has_a_section_and_every_option_is_named()
    {
        string page = Read("docs/commands.md");
        var terminal = new Terminal(TextWriter.Null, TextWriter.Null, isInteractive: false, CancellationToken.None);
        foreach (Command command in Application.Root(terminal).Subcommands)
        {
            Assert.That(page, Does.Contain($"\n## `nsf {command.Name}`\n"));
            foreach (Option option in command.Options)
                Assert.That(page, Does.Match($@"[` ]{option.Aliases.FirstOrDefault() ?? option.Name}\b"));
        }
    }

    [Test]
    public void The_example_recipe_loads()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["example.toml"], Blocks("docs/recipes.md", "toml").First());
        Assert.That(Recipe.Load(folder["example.toml"]).SampleRate, Is.EqualTo(24000));
    }

    /// <summary>
    /// Each runs beside <c>speech.wav</c> and <c>model.safetensors</c>. One that trains is only compiled.
    /// </summary>
    [TestCaseSource(nameof(Examples))]
    [NonParallelizable]
    public void A_library_example_compiles_and_writes_speech(string code)
    {
        MethodInfo main = Compile(code).EntryPoint;
        if (code.Contains("Trainer"))
            return;

        using var folder = new TemporaryFolder();
        TinyModel.Write(folder);
        File.Copy(TinyModel.Speech(), folder["speech.wav"]);
        string home = Environment.CurrentDirectory;
        Environment.CurrentDirectory = folder.Path;
        try
        {
            main.Invoke(null, [Array.Empty<string>()]);
        }
        finally
        {
            Environment.CurrentDirectory = home;
        }
        string written = Directory.GetFiles(folder.Path, "*.wav").First(path => path != folder["speech.wav"]);
        Assert.That(Audio.Load(written).Samples.Max(), Is.Positive);
    }

    /// <summary>The code of a page's examples in one language.</summary>
    public static IEnumerable<string> Blocks(string page, string language) =>
        Regex.Matches(Read(page), $"```{language}\n(.*?)```", RegexOptions.Singleline)
            .Select(match => match.Groups[1].Value);

    private static IEnumerable<TestCaseData> Examples() =>
        Directory.GetFiles(Repository.Root, "*.md")
            .Concat(Directory.GetFiles(Path.Combine(Repository.Root, "docs"), "*.md"))
            .Where(page => Path.GetFileName(page) is "README.md" or "library.md")
            .SelectMany(page => Blocks(page, "csharp")
                .Select((code, i) => new TestCaseData(code).SetArgDisplayNames($"{Path.GetFileName(page)} {i + 1}")));

    private static string Read(string path) =>
        File.ReadAllText(Path.Combine(Repository.Root, path)).ReplaceLineEndings("\n");

    private static Assembly Compile(string code)
    {
        string[] libraries = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator);
        var compilation = CSharpCompilation.Create(
            "Example",
            [CSharpSyntaxTree.ParseText(ImplicitUsings), CSharpSyntaxTree.ParseText(code)],
            libraries.Select(path => MetadataReference.CreateFromFile(path)),
            new CSharpCompilationOptions(OutputKind.ConsoleApplication));
        using var image = new MemoryStream();
        Assert.That(compilation.Emit(image).Diagnostics.Where(d => d.Severity == DiagnosticSeverity.Error), Is.Empty);
        return Assembly.Load(image.ToArray());
    }
}
