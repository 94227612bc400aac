using System.Collections.Concurrent;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Nsf.Cuda;

namespace Nsf.Tests;

/// <summary>What the real assembler says that a kernel uses.</summary>
internal sealed record KernelUsage(int Registers, int SharedBytes, int SpilledBytes, int ConstantBytes);

/// <summary>NVIDIA's own libraries, which need no GPU to load. Each skips the test where it is missing.</summary>
internal static partial class RealLibraries
{
    /// <summary>Where Debian's libcuda1 may be unpacked, since installing it would pull in the kernel driver.</summary>
    private const string UnpackedDriver = "/opt/libcuda1";

    private static readonly LibrarySearch Search = new(
        name => name == LibrarySearch.FolderVariable ? null : Environment.GetEnvironmentVariable(name),
        OperatingSystem.IsWindows());

    private static readonly ConcurrentDictionary<(KernelModule, int), string> Logs = new();

    // Chosen before NVRTC 13 can be loaded, because a search by name would then find that one.
    private static readonly string[] InstalledNvrtc =
        [.. Search.NvrtcFiles().Where(file => Search.Load(file) != 0).Take(1)];

    public static Nvrtc Nvrtc => new(Load("NVRTC (Debian: libnvrtc11.2)", InstalledNvrtc));

    public static Nvrtc Nvrtc13 => new(Load(
        "NVRTC 13 (conda-forge: cuda-nvrtc, in /opt/nvrtc13)",
        InstalledNvrtc.Where(file => file.EndsWith(".13", StringComparison.Ordinal))
            .Prepend("/opt/nvrtc13/lib/libnvrtc.so.13")));

    public static nint Cufft => Load("cuFFT (Debian: libcufft10)", Search.CufftFiles(Nvrtc.Version.Major));

    public static nint Driver => Load(
        $"driver library (Debian: libcuda1, installed or unpacked in {UnpackedDriver})",
        Search.DriverFiles().Concat(Directory.Exists(UnpackedDriver)
            ? Directory.EnumerateFiles(UnpackedDriver, "libcuda.so.1", SearchOption.AllDirectories)
            : []));

    /// <summary>Compiles a module to CUBIN once, and returns all that the compiler and the assembler said.</summary>
    public static string LogOf(KernelModule module, int architecture) => Logs.GetOrAdd(
        (module, architecture),
        _ => Nvrtc
            .Compile(KernelSources.Embedded, module.File, new(architecture), [.. module.Options, "--ptxas-options=-v"])
            .Log);

    public static KernelUsage UsageOf(Kernel kernel, int architecture)
    {
        string report = LogOf(kernel.Module, architecture).Split("Compiling entry function ")
            .Single(part => part.StartsWith($"'{kernel.Name}'", StringComparison.Ordinal));
        ILookup<string, int> figures = Figure().Matches(report).ToLookup(
            match => match.Groups[2].Value, match => int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture));
        return new KernelUsage(
            figures["registers"].First(),
            figures["bytes smem"].FirstOrDefault(),
            figures["bytes spill stores"].First() + figures["bytes stack frame"].First(),
            figures["bytes cmem[0]"].FirstOrDefault());
    }

    private static nint Load(string what, IEnumerable<string> files)
    {
        foreach (string file in files)
        {
            if (NativeLibrary.TryLoad(file, out nint library))
                return library;
        }
        throw new IgnoreException($"NVIDIA's {what} is not installed.");
    }

    [GeneratedRegex(@"(\d+) (registers|bytes (?:smem|spill stores|stack frame|cmem\[0\]))")]
    private static partial Regex Figure();
}
