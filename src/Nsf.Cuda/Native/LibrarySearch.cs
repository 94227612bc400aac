using System.Runtime.InteropServices;

namespace Nsf.Cuda;

/// <summary>Where NVIDIA's libraries may be, in order, and a record of what was tried.</summary>
/// <param name="environment">Gives the value of an environment variable.</param>
/// <param name="isWindows">Chooses the file names.</param>
internal sealed class LibrarySearch(Func<string, string?> environment, bool isWindows)
{
    /// <summary>Names folders to search before all others.</summary>
    public const string FolderVariable = "NSF_CUDA_PATH";

    private const string LinuxToolkit = "/usr/local/cuda";

    // Where a toolkit keeps its libraries. CUDA 13 moved its DLLs to bin/x64, and in pip's packages to bin/x86_64.
    private static readonly string[] Subfolders = ["", "lib64", "lib", "bin/x64", "bin/x86_64", "bin"];

    private readonly List<string> attempts = [];

    public LibrarySearch()
        : this(Environment.GetEnvironmentVariable, OperatingSystem.IsWindows())
    {
    }

    /// <summary>A line for each library that was tried, with the outcome.</summary>
    public IReadOnlyList<string> Attempts => attempts;

    /// <summary>The driver files to try: paths, or bare names for the system's own search.</summary>
    public IEnumerable<string> DriverFiles()
    {
        string[] names = isWindows ? ["nvcuda.dll"] : ["libcuda.so.1"];
        return [.. FilesUnder(environment(FolderVariable), names), .. names];
    }

    /// <summary>
    /// The NVRTC files to try, with the newest release first in each folder. The names carry the version of NVRTC's
    /// interface, not of CUDA.
    /// </summary>
    public IEnumerable<string> NvrtcFiles() => ToolkitFiles(isWindows
        ? ["nvrtc64_130_0.dll", "nvrtc64_120_0.dll", "nvrtc64_112_0.dll"]
        : ["libnvrtc.so.13", "libnvrtc.so.12", "libnvrtc.so.11.2", "libnvrtc.so"]);

    /// <summary>
    /// The cuFFT files to try for these CUDA releases. cuFFT's major version is one lower than CUDA's.
    /// </summary>
    public IEnumerable<string> CufftFiles(params IEnumerable<int> releases) => ToolkitFiles(isWindows
        ? [.. releases.Select(release => $"cufft64_{release - 1}.dll")]
        : [.. releases.Select(release => $"libcufft.so.{release - 1}"), "libcufft.so"]);

    /// <summary>Returns zero if the file does not load. A library stays loaded for the life of the process.</summary>
    public nint Load(string file)
    {
        if (NativeLibrary.TryLoad(file, out nint library))
            return library;
        Note(file, Path.IsPathRooted(file) ? "does not load" : "not on the system's library path");
        return 0;
    }

    public void Note(string file, string outcome) => attempts.Add($"{file}: {outcome}");

    private IEnumerable<string> ToolkitFiles(string[] names) =>
        FilesUnder(environment(FolderVariable), names)
            .Concat(FilesUnder(environment("CUDA_PATH"), names))
            .Concat(PythonEnvironments.Roots(environment, isWindows).SelectMany(root => FilesUnder(root, names)))
            .Concat(names)
            .Concat(FilesUnder(isWindows ? null : LinuxToolkit, names))
            .Distinct();

    private static IEnumerable<string> FilesUnder(string? roots, string[] names) =>
        from root in (roots ?? "").Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
        from subfolder in Subfolders
        let folder = Path.GetFullPath(Path.Combine(root, subfolder))
        where Directory.Exists(folder)
        from name in names
        from file in FilesNamed(folder, name).Take(1)
        select file;

    // A folder copied without its links has only such names as libnvrtc.so.12.4.127.
    private static IEnumerable<string> FilesNamed(string folder, string name) =>
        Directory.EnumerateFiles(folder, name + "*", new EnumerationOptions())
            .Where(file => Path.GetFileName(file)[name.Length..].All(c => c == '.' || char.IsAsciiDigit(c)))
            .Order(StringComparer.Ordinal);
}
