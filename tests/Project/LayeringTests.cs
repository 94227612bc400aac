using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Nsf.Tests;

/// <summary>Keeps the source to the diagram in docs/architecture.md.</summary>
internal sealed class LayeringTests
{
    /// <summary>Each may use those before it. Files at the project's root come first of all.</summary>
    private static readonly string[] Folders =
        ["", "Formats", "Recipes", "Models", "Features", "Synthesis", "Evaluation", "Editing", "Live", "Training"];

    [Test]
    public void No_folder_of_the_library_uses_a_later_one()
    {
        string root = Path.Combine(Repository.Root, "src", "Nsf");
        SyntaxTree[] trees = [.. Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .Select(path => CSharpSyntaxTree.ParseText(File.ReadAllText(path), path: Path.GetRelativePath(root, path)))
            .Where(tree => FolderOf(tree) is not ("bin" or "obj"))];
        Assert.That(trees.Select(FolderOf).Distinct(), Is.EquivalentTo(Folders));
        Assert.That(Violations(trees), Is.Empty);
    }

    [TestCase("Recipes/A.cs", "Training/B.cs", "Recipes/A.cs uses B, in Training")]
    [TestCase("Training/A.cs", "Recipes/B.cs", null)]
    public void A_use_that_runs_the_wrong_way_is_found(string user, string used, string expected)
    {
        SyntaxTree[] trees =
        [
            CSharpSyntaxTree.ParseText("class A { object Make() => new B(); }", path: user),
            CSharpSyntaxTree.ParseText("class B;", path: used),
        ];
        Assert.That(Violations(trees).SingleOrDefault(), Is.EqualTo(expected));
    }

    [TestCase("Nsf.Engine")]
    [TestCase("Nsf.Signal")]
    [TestCase("Nsf.Cpu", "Nsf.Engine")]
    [TestCase("Nsf", "Nsf.Engine", "Nsf.Cpu", "Nsf.Signal")]
    [TestCase("Nsf.Interchange", "Nsf", "Nsf.Engine", "Nsf.Cpu", "Nsf.Signal")]
    public void A_project_references_only_those_below_it(string project, params string[] allowed) => Assert.That(
        References(project).Where(name => name.StartsWith("Nsf", StringComparison.Ordinal)), Is.SubsetOf(allowed));

    [Test]
    public void Only_the_interchange_project_brings_protobuf()
    {
        static string Packages(string project) =>
            File.ReadAllText(Path.Combine(Repository.Root, "src", project, "obj", "project.assets.json"));
        Assert.That(Packages("Nsf.Interchange"), Does.Contain("\"Google.Protobuf/"));
        Assert.That(Packages("Nsf"), Does.Not.Contain("\"Google.Protobuf/"));
    }

    private static IEnumerable<string> References(string assembly) =>
        Assembly.Load(assembly).GetReferencedAssemblies().Select(reference => reference.Name);

    private static string FolderOf(SyntaxTree tree) =>
        tree.FilePath.Split('/', '\\') is [var folder, _, ..] ? folder : "";

    private static string[] Violations(SyntaxTree[] trees)
    {
        string[] libraries = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator);
        var compilation = CSharpCompilation.Create(
            "Nsf",
            [.. trees, CSharpSyntaxTree.ParseText(DocumentationTests.ImplicitUsings)],
            libraries.Where(path => Path.GetFileName(path) != "Nsf.dll")
                .Select(path => MetadataReference.CreateFromFile(path)));
        return [.. trees.SelectMany(tree => Violations(compilation.GetSemanticModel(tree))).Distinct()];
    }

    private static IEnumerable<string> Violations(SemanticModel file)
    {
        string folder = FolderOf(file.SyntaxTree);
        foreach (SimpleNameSyntax name in file.SyntaxTree.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>())
        {
            if (file.GetSymbolInfo(name).Symbol is not { Kind: not SymbolKind.Namespace } symbol)
                continue;
            string project = symbol.ContainingAssembly?.Name ?? "";
            if (folder == "Formats" && project.StartsWith("Nsf.", StringComparison.Ordinal))
                yield return $"{file.SyntaxTree.FilePath} uses {name}, in {project}";
            if (symbol.Locations.FirstOrDefault()?.SourceTree is { } home
                && Array.IndexOf(Folders, FolderOf(home)) > Array.IndexOf(Folders, folder))
            {
                yield return $"{file.SyntaxTree.FilePath} uses {name}, in {FolderOf(home)}";
            }
        }
    }
}
