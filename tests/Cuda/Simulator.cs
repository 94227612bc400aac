using System.Runtime.InteropServices;
using Nsf.Cuda;

namespace Nsf.Tests;

/// <summary>Builds the stand-in libraries of <c>Simulator/</c>, and reaches their settings and counters.</summary>
internal static class Simulator
{
    private static readonly Lazy<string> Built = new(Build);

    private delegate long SetFunction([MarshalAs(UnmanagedType.LPUTF8Str)] string name, long value);

    private delegate long CountFunction([MarshalAs(UnmanagedType.LPUTF8Str)] string name);

    /// <summary>Holds the libraries. Skips the calling test where they cannot be built, or lack NVRTC.</summary>
    public static string Folder
    {
        get
        {
            string[] path = Environment.GetEnvironmentVariable("PATH")?.Split(Path.PathSeparator) ?? [];
            if (!OperatingSystem.IsLinux() || !path.Any(folder => File.Exists(Path.Combine(folder, "g++"))))
                Assert.Ignore("The simulated GPU needs Linux and g++.");
            _ = RealLibraries.Nvrtc;
            return Built.Value;
        }
    }

    /// <summary>Holds compiled kernels by the hash of their source, for every checkout on this machine.</summary>
    public static string CacheFolder => Path.Combine(Path.GetDirectoryName(Folder), "kernels");

    /// <summary>Runs <c>nsf</c> on the simulated GPU, in a process of its own.</summary>
    /// <param name="environment">Such as <c>SIMULATED_GPU_COUNT=0</c>.</param>
    /// <param name="arguments">Those of <c>nsf</c>.</param>
    public static CommandLine RunNsf(string[] environment, params string[] arguments) =>
        Run(environment, [.. Tool.Nsf, .. arguments]);

    /// <summary>The same for any program.</summary>
    public static CommandLine Run(string[] environment, params string[] command)
    {
        _ = Folder;
        return Simulate(["env", .. environment, .. command]);
    }

    /// <summary>Changes a setting of settings.cpp until the result is disposed.</summary>
    public static IDisposable Set(string name, long value) => new Change(name, Swap(name, value));

    /// <summary>Such as "launches", "allocations", "synchronisations", "compilations" or live "resources".</summary>
    public static long Count(string name) => Function<CountFunction>("simulatorCount")(name);

    private static long Swap(string name, long value) => Function<SetFunction>("simulatorSet")(name, value);

    private static T Function<T>(string name) => Marshal.GetDelegateForFunctionPointer<T>(
        NativeLibrary.GetExport(NativeLibrary.Load(Path.Combine(Folder, "libcuda.so.1")), name));

    private static string Build()
    {
        CommandLine run = Simulate(["printenv", LibrarySearch.FolderVariable]);
        return run.ExitCode == 0 ? run.Output.Trim() : throw new InvalidOperationException(run.Messages);
    }

    private static CommandLine Simulate(string[] command)
    {
        string script = Path.Combine(Repository.Root, "tests", "Cuda", "Simulator", "simulate");
        using var tool = new Tool([script, .. command]) { Deadline = TimeSpan.FromMinutes(10) };
        return tool.Finish();
    }

    private sealed record Change(string Name, long Before) : IDisposable
    {
        public void Dispose() => Swap(Name, Before);
    }
}
