using System.Runtime.InteropServices;

namespace Nsf.Cuda;

/// <summary>Finds the NVRTC and the cuFFT that suit a driver and a GPU.</summary>
internal static class Toolkit
{
    private const int OldestRelease = 11, NewestRelease = 13;

    /// <summary>
    /// Returns the first NVRTC that suits the driver and the GPU, with the target to compile for; or null.
    /// </summary>
    public static (Nvrtc Nvrtc, Target Target)? FindNvrtc(LibrarySearch search, Version driver, int architecture)
    {
        foreach (string file in search.NvrtcFiles())
        {
            if (Open(search, file, library => new Nvrtc(library)) is not { } nvrtc)
                continue;
            Target? target = Target.For(architecture, nvrtc.Architectures);
            // Within a major release, any driver loads any CUBIN.
            string? objection = nvrtc.Version.Major > driver.Major ? $"too new for a driver for CUDA {driver}"
                : target is null ? $"which cannot compile for sm_{architecture}"
                : null;
            search.Note(file, $"NVRTC {nvrtc.Version}, {objection ?? $"compiling for {target}"}");
            if (objection is not null)
                continue;
            LoadBuiltins(file);
            return (nvrtc, target!.Value);
        }
        return null;
    }

    /// <summary>The first cuFFT in the search that suits the driver, and can make a plan on the GPU.</summary>
    /// <exception cref="DeviceException">There is none.</exception>
    public static Cufft FindCufft(LibrarySearch search, Version driver, Card card)
    {
        using var context = new GpuContext(card);
        IEnumerable<int> releases = Enumerable.Range(OldestRelease, NewestRelease - OldestRelease + 1).Reverse();
        foreach (string file in search.CufftFiles(releases.Where(release => release <= driver.Major)))
        {
            if (Open(search, file, library => new Cufft(library)) is not { } cufft)
                continue;
            string? objection = cufft.Release > driver.Major ? $"too new for a driver for CUDA {driver}"
                : cufft.Release < OldestRelease ? "too old"
                : !CanPlan(cufft, context) ? "which cannot make a plan on this GPU"
                : null;
            search.Note(file, $"cuFFT {cufft.Version}{(objection is null ? "" : ", " + objection)}");
            if (objection is null)
                return cufft;
        }
        throw new DeviceException(Missing("cuFFT", driver, card.Architecture));
    }

    /// <summary>Says that a library was not found, and what to do.</summary>
    public static string Missing(string library, Version driver, int architecture)
    {
        if (driver.Major < OldestRelease)
            return $"The NVIDIA driver supports only CUDA {driver}. Update it to support {OldestRelease} or later.";

        // CUDA 12's libraries work with later drivers too, and unlike CUDA 13's they know the older GPUs.
        int release = Math.Min(driver.Major, 12);
        return $"No {library} was found that suits sm_{architecture} and a driver for CUDA {driver}. Run `pip install "
            + $"nvidia-cuda-nvrtc-cu{release} nvidia-cufft-cu{release}`, or name the folder of a CUDA toolkit in "
            + $"{LibrarySearch.FolderVariable}; `nsf devices` lists what was tried.";
    }

    private static bool CanPlan(Cufft cufft, GpuContext context)
    {
        try
        {
            cufft.Destroy(
                cufft.MakePlan(new Dft(DftKind.RealToComplex, Size: 8, Batch: 1), context.Stream.Pointer).Handle);
            return true;
        }
        catch (DeviceException)
        {
            return false;
        }
    }

    private static T? Open<T>(LibrarySearch search, string file, Func<nint, T> bind)
        where T : class
    {
        try
        {
            nint library = search.Load(file);
            return library == 0 ? null : bind(library);
        }
        catch (EntryPointNotFoundException)
        {
            search.Note(file, "lacks functions of CUDA 11.2");
            return null;
        }
    }

    // NVRTC loads its built-ins library by bare name. In a folder off the system's library path, that works only if the
    // library is loaded already.
    private static void LoadBuiltins(string nvrtcFile)
    {
        if (!Path.IsPathRooted(nvrtcFile))
            return;
        string folder = Path.GetDirectoryName(nvrtcFile)!;
        foreach (string file in Directory.EnumerateFiles(folder, "*nvrtc-builtins*", new EnumerationOptions()))
            NativeLibrary.TryLoad(file, out _);
    }
}
