namespace Nsf.Tests;

/// <summary>
/// The Python wheel, built as a user builds it, and installed in a new virtual environment outside the checkout. It
/// has the C library too. Making one skips the calling test where a tool is missing.
/// </summary>
internal sealed class InstalledWheel
{
    /// <summary>The system's, whose packages the environment sees. So nothing is downloaded.</summary>
    private const string SystemPython = "/usr/bin/python3";

    private const string Needs = "ensurepip numpy pip pytest scipy setuptools torch wheel";

    private readonly TemporaryFolder folder;

    public InstalledWheel(TemporaryFolder folder)
    {
        this.folder = folder;
        Tool.Run(["gcc", "--version"]);
        const string Missing =
            "import sys, importlib.util as u; print(*(name for name in sys.argv[1].split() if not u.find_spec(name)))";
        if (Succeed([SystemPython, "-c", Missing, Needs]).Trim() is { Length: > 0 } missing)
            Assert.Ignore($"{SystemPython} lacks {missing}.");

        Succeed([SystemPython, "-m", "venv", "--system-site-packages", "--without-pip", folder["venv"]]);
        string[] pip = [folder["venv/bin/python"], "-m", "pip"];
        Succeed([.. pip, "wheel", Source, "--no-deps", "--no-build-isolation", "--no-index", "-w", folder["dist"]]);
        File = Directory.GetFiles(folder["dist"]).Single();
        Succeed([.. pip, "install", "--no-index", "--ignore-installed", "--no-deps", File]);
        Library = Path.Combine(Succeed([.. Python, "-c", "import nsf; print(*nsf.__path__)"]).Trim(), "lib");
    }

    public static string Source { get; } = Path.Combine(Repository.Root, "src", "python");

    public string File { get; }

    /// <summary>The folder of <c>nsf.h</c> and <c>libnsf.so</c>.</summary>
    public string Library { get; }

    /// <summary>The words that start the environment's Python, with no <c>dotnet</c> on its path.</summary>
    public string[] Python =>
        ["env", "-C", folder.Path, "-u", "DOTNET_ROOT", $"PATH={folder["venv/bin"]}", "python", "-I", "-B"];

    /// <summary>Runs a command, which may be a long build, and fails the test unless it succeeds.</summary>
    /// <returns>Its standard output.</returns>
    public static string Succeed(string[] command)
    {
        using var tool = new Tool(command) { Deadline = TimeSpan.FromMinutes(15) };
        CommandLine run = tool.Finish();
        Assert.That(run.ExitCode, Is.Zero, run.Output + run.Messages);
        return run.Output;
    }

    /// <summary>Compiles a C or C++ file against the library.</summary>
    /// <returns>The program.</returns>
    public string Compile(string compiler, string source)
    {
        string program = folder[$"{Path.GetFileNameWithoutExtension(source)}-{compiler}"];
        Succeed([compiler, "-Wall", "-Wextra", "-Wpedantic", "-Werror", source, "-o", program,
            "-I", Library, "-L", Library, "-lnsf", "-lm", $"-Wl,-rpath,{Library}"]);
        return program;
    }
}
