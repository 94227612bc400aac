using System.Diagnostics;
using System.Runtime.InteropServices;
using ManagedCuda;
using ManagedCuda.BasicTypes;
using static ManagedCuda.DriverAPINativeMethods;

namespace Nsf.Cuda;

/// <summary>
/// NVIDIA's driver, of which a process has one. Only ManagedCuda's bindings are used, never its wrapper classes, whose
/// finalisers would call CUDA from a thread that has no context.
/// </summary>
internal static class Driver
{
    // The name that ManagedCuda imports on every system.
    private const string ImportName = "nvcuda";

    private static readonly Lock Gate = new();
    private static nint bound;

    /// <summary>The version of CUDA that the driver supports.</summary>
    public static Version Version
    {
        get
        {
            int version = 0;
            cuDriverGetVersion(ref version).Check();
            return new Version(version / 1000, version % 1000 / 10);
        }
    }

    /// <summary>Tells apart two drivers for one version of CUDA, by the name and the date of the loaded file.</summary>
    public static string Build
    {
        get
        {
            using var process = Process.GetCurrentProcess();
            return string.Join(' ', process.Modules.Cast<ProcessModule>()
                .Where(module => module.ModuleName.StartsWith("libcuda.so", StringComparison.Ordinal)
                    || module.ModuleName.Equals("nvcuda.dll", StringComparison.OrdinalIgnoreCase))
                .Select(module => $"{module.ModuleName} {File.GetLastWriteTimeUtc(module.FileName).Ticks}"));
        }
    }

    public static int DeviceCount
    {
        get
        {
            int count = 0;
            DeviceManagement.cuDeviceGetCount(ref count).Check();
            return count;
        }
    }

    /// <summary>
    /// Loads and initialises the driver. Returns null on success, and otherwise the reason: a machine without a driver
    /// is common, so that is not an exception.
    /// </summary>
    public static string? Start(LibrarySearch search)
    {
        foreach (string file in search.DriverFiles())
        {
            nint library = search.Load(file);
            if (library == 0)
                continue;
            string? problem = Initialize(library) ?? Bind(library);
            search.Note(file, problem is null ? $"driver for CUDA {Version}" : "loads, but does not start");
            return problem;
        }
        return "No NVIDIA driver was found. To use a GPU, install its driver.";
    }

    /// <exception cref="DeviceException">The call failed.</exception>
    public static void Check(this CUResult result)
    {
        if (result != CUResult.Success)
        {
            throw new DeviceException(
                $"The GPU failed: {Describe(result)}. Run `nsf devices --check` to test it, or use the CPU.");
        }
    }

    public static string Describe(CUResult result)
    {
        nint text = 0;
        ErrorHandling.cuGetErrorString(result, ref text);
        return $"{Marshal.PtrToStringUTF8(text) ?? "unknown error"} (CUDA error {(int)result})";
    }

    // cuInit is called through a pointer, so that ManagedCuda is bound only to a driver that works.
    private static unsafe string? Initialize(nint library)
    {
        const int Success = 0, NotInitialized = 3, NoDevice = 100, NotFound = 500;
        int result = NativeLibrary.TryGetExport(library, "cuInit", out nint initialize)
            ? ((delegate* unmanaged<uint, int>)initialize)(0)
            : NotFound;
        return result switch
        {
            Success => null,
            NotInitialized => "The NVIDIA driver does not start (CUDA error 3). If this process is a fork of one that "
                + "uses CUDA, start it with spawn. Otherwise restart the machine.",
            NoDevice => "The NVIDIA driver sees no GPU. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES.",
            _ => $"The NVIDIA driver does not start (CUDA error {result}). Restart the machine, or reinstall it.",
        };
    }

    private static string? Bind(nint library)
    {
        lock (Gate)
        {
            if (bound == 0)
            {
                bound = library;
                NativeLibrary.SetDllImportResolver(
                    typeof(DriverAPINativeMethods).Assembly, (name, _, _) => name == ImportName ? bound : 0);
            }
            return bound == library ? null : "Another NVIDIA driver is in use in this process. Start a new process.";
        }
    }
}
