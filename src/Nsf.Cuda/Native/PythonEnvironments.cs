namespace Nsf.Cuda;

/// <summary>Where pip, PyTorch and conda put NVIDIA's libraries.</summary>
internal static class PythonEnvironments
{
    /// <summary>
    /// Package folders under <c>site-packages</c>. Each holds its libraries in <c>lib</c> or <c>bin</c>.
    /// </summary>
    private static readonly string[] Packages = ["nvidia/cuda_nvrtc", "nvidia/cufft", "nvidia/cu13", "torch"];

    /// <summary>The folders to search, those of the active environment first.</summary>
    /// <param name="variable">Gives the value of an environment variable.</param>
    /// <param name="isWindows">Chooses the layout.</param>
    public static IEnumerable<string> Roots(Func<string, string?> variable, bool isWindows)
    {
        string? conda = variable("CONDA_PREFIX");
        string? user = variable(isWindows ? "APPDATA" : "HOME") is { } home
            ? Path.Combine(home, isWindows ? "Python" : ".local")
            : null;
        string?[] prefixes = [variable("VIRTUAL_ENV"), conda, PrefixOnPath(variable("PATH"), isWindows), user];
        foreach (string prefix in prefixes.OfType<string>().Where(Directory.Exists))
        {
            foreach (string folder in SitePackagesUnder(prefix).SelectMany(_ => Packages, Path.Combine))
                yield return folder;
            if (prefix == conda)
                yield return isWindows ? Path.Combine(prefix, "Library") : prefix;
        }
    }

    /// <summary>
    /// An environment's <c>site-packages</c> folders. They are in <c>lib/python3.N</c> on Linux, and on Windows in
    /// <c>Lib</c>, or for a user's own packages in <c>Python3N</c>.
    /// </summary>
    private static IEnumerable<string> SitePackagesUnder(string prefix)
    {
        string[] parents = [prefix, Path.Combine(prefix, "lib")];
        var options = new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive };
        return parents.Where(Directory.Exists)
            .SelectMany(parent => Directory.GetDirectories(parent, "python3*", options).OrderDescending())
            .Prepend(Path.Combine(prefix, "Lib"))
            .Select(folder => Path.Combine(folder, "site-packages"));
    }

    private static string? PrefixOnPath(string? path, bool isWindows) =>
        (path ?? "").Split(Path.PathSeparator).Where(Path.IsPathRooted)
            .Where(folder => File.Exists(Path.Combine(folder, isWindows ? "python.exe" : "python3")))
            .Select(folder => isWindows ? folder : Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(folder)))
            .FirstOrDefault();
}
