using System.Reflection;
using PublicApiGenerator;

namespace Nsf.Tests;

internal sealed class PublicApiTests
{
    [Test]
    public void The_public_api_is_the_one_on_record()
    {
        var options = new ApiGeneratorOptions { IncludeAssemblyAttributes = false };
        string[] assemblies = ["Nsf", "Nsf.Engine", "Nsf.Cpu", "Nsf.Cuda", "Nsf.Signal"];
        string Api(string name) => $"// {name}\n{Assembly.Load(name).GeneratePublicApi(options)}\n";
        string actual = string.Concat(assemblies.Select(Api)).ReplaceLineEndings("\n");
        string received = Path.Combine(AppContext.BaseDirectory, "PublicApi.txt");
        File.WriteAllText(received, actual);
        string recorded = File.ReadAllText(Path.Combine(Repository.Root, "src", "PublicApi.txt"));
        Assert.That(actual, Is.EqualTo(recorded), $"If the change is meant, copy {received} to src.");
    }
}
