namespace Nsf.Tests;

/// <summary>The library works in a program that is trimmed and compiled ahead of time.</summary>
internal sealed class NativeProgramTests
{
    private const string Program = """
        using Nsf;

        // The arguments are a bundled name or a model's file, its features, and the file to write.
        using Vocoder vocoder = System.IO.File.Exists(args[0]) ? Vocoder.Load(args[0]) : Vocoder.LoadBundled(args[0]);
        vocoder.Synthesize(Features.Load(args[1], vocoder.Recipe)).Save(args[2], asFloat: true);
        System.Console.Write(vocoder.Recipe.ToToml());
        """;

    /// <summary>It takes the assemblies that are built already, so that only the native compiler has to run.</summary>
    private static readonly string Project = $"""
        <Project Sdk="Microsoft.NET.Sdk">
          <PropertyGroup>
            <OutputType>Exe</OutputType>
            <TargetFramework>net10.0</TargetFramework>
            <NuGetAudit>false</NuGetAudit>
            <PublishAot>true</PublishAot>
            <InvariantGlobalization>true</InvariantGlobalization>
            <TrimmerSingleWarn>false</TrimmerSingleWarn>
            <TreatWarningsAsErrors>true</TreatWarningsAsErrors>
            <DebugType>none</DebugType>
          </PropertyGroup>
          <ItemGroup>
            <Reference Include="{Path.Combine(AppContext.BaseDirectory, "Nsf.dll")}" />
            <Reference Include="{Path.Combine(AppContext.BaseDirectory, "Nsf.Engine.dll")}" />
          </ItemGroup>
        </Project>
        """;

    [Test]
    [Platform("Linux")]
    public void It_publishes_with_no_warning_and_speaks_with_bundled_and_trained_models()
    {
        // Skips the test where there is no linker.
        Tool.Run(["gcc", "--version"]);
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["Speak.csproj"], Project);
        File.WriteAllText(folder["Program.cs"], Program);

        CommandLine publish = Tool.Run(
            ["dotnet", "publish", folder["Speak.csproj"], "--output", folder["out"], "--disable-build-servers"]);

        Assert.That(publish.ExitCode, Is.Zero, publish.Output);
        Assert.That(publish.Output, Does.Not.Match(@"IL\d{4}"));
        Assert.That(File.Exists(folder["out/Nsf.dll"]), Is.False, "The program is not native.");

        float[] Speak(string model, string features, Recipe recipe)
        {
            CommandLine run = Tool.Run([folder["out/Speak"], model, features, folder["speech.wav"]]);
            Assert.That((run.ExitCode, run.Output), Is.EqualTo((0, recipe.ToToml())), run.Messages);
            return Audio.Load(folder["speech.wav"]).Samples;
        }

        foreach (string trained in Directory.GetDirectories(Path.Combine(ReleaseTests.Root, "54eb32d")))
        {
            string In(string name) => Path.Combine(trained, name);
            float[] speech =
                Speak(In("run/model.safetensors"), ReleaseTests.FeaturesIn(trained), Recipe.Load(In("recipe.toml")));
            Assert.That(Difference.Largest(Audio.Load(In("speech.wav")).Samples, speech), Is.LessThan(1e-5), trained);
        }

        using var bundled = Vocoder.LoadBundled("speech");
        Features given = bundled.Extract(Audio.Load(TinyModel.Speech()));
        given.Save(folder["given.npz"]);
        double error = Difference.RelativeL2(
            bundled.Synthesize(given).Samples, Speak("speech", folder["given.npz"], bundled.Recipe));
        // The program may use narrower vectors, and spectral stages amplify rounding in nearly empty bands.
        Assert.That(error, Is.LessThan(1e-2));
    }
}
