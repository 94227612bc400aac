using Nsf.Cuda;

namespace Nsf.Tests;

internal sealed class LibrarySearchTests
{
    [Test]
    public void The_named_folder_comes_before_CUDA_PATH_and_that_before_the_system()
    {
        using var folder = new TemporaryFolder();
        string named = Touch(folder, "named", "libnvrtc.so.11.2");
        string toolkit = Touch(folder, "cuda/lib64", "libnvrtc.so.13");

        string[] files = [.. Search(folder["named"], folder["cuda"], isWindows: false).NvrtcFiles()];

        Assert.That(files[..4], Is.EqualTo(new[] { named, toolkit, "libnvrtc.so.13", "libnvrtc.so.12" }));
    }

    [TestCase(11, "bin", "nvrtc64_112_0.dll", "cufft64_10.dll")]
    [TestCase(12, "bin", "nvrtc64_120_0.dll", "cufft64_11.dll")]
    [TestCase(13, "bin/x64", "nvrtc64_130_0.dll", "cufft64_12.dll")]
    [TestCase(11, "lib64", "libnvrtc.so.11.2", "libcufft.so.10")]
    [TestCase(12, "lib", "libnvrtc.so.12.4.127", "libcufft.so.11.2.1.3")]
    [TestCase(13, "", "libnvrtc.so.13", "libcufft.so.12")]
    public void Each_release_is_found_under_its_own_names(int release, string subfolder, string nvrtc, string cufft)
    {
        using var folder = new TemporaryFolder();
        string[] expected = [Touch(folder, subfolder, nvrtc), Touch(folder, subfolder, cufft)];

        LibrarySearch search = Search(null, folder.Path, isWindows: nvrtc.EndsWith(".dll", StringComparison.Ordinal));

        Assert.That(new[] { search.NvrtcFiles().First(), search.CufftFiles(release).First() }, Is.EqualTo(expected));
    }

    [TestCase("VIRTUAL_ENV", "lib/python3.12/site-packages/nvidia/cuda_nvrtc/lib", "libnvrtc.so.12")]
    [TestCase("VIRTUAL_ENV", "lib/python3.12/site-packages/nvidia/cufft/lib", "libcufft.so.11")]
    [TestCase("VIRTUAL_ENV", "Lib/site-packages/nvidia/cu13/bin/x86_64", "nvrtc64_130_0.dll")]
    [TestCase("VIRTUAL_ENV", "Lib/site-packages/torch/lib", "cufft64_11.dll")]
    [TestCase("CONDA_PREFIX", "lib", "libnvrtc.so.12")]
    [TestCase("CONDA_PREFIX", "Library/bin", "nvrtc64_120_0.dll")]
    [TestCase("HOME", ".local/lib/python3.11/site-packages/nvidia/cu13/lib", "libnvrtc.so.13")]
    public void The_libraries_of_pip_and_conda_come_before_the_systems(string variable, string subfolder, string name)
    {
        using var folder = new TemporaryFolder();
        string library = Touch(folder, subfolder, name);

        var search = new LibrarySearch(
            asked => asked == variable ? folder.Path : null,
            isWindows: name.EndsWith(".dll", StringComparison.Ordinal));

        Assert.That(new[] { search.NvrtcFiles().First(), search.CufftFiles(12).First() }, Does.Contain(library));
    }

    [Test]
    public void A_file_that_is_no_library_is_noted_and_passed_over()
    {
        using var folder = new TemporaryFolder();
        string broken = Touch(folder, "", "libnvrtc.so.13");
        LibrarySearch search = Search($"{folder.Path}{Path.PathSeparator}{Simulator.Folder}", null, isWindows: false);

        Target? target = Toolkit.FindNvrtc(search, new Version(13, 0), 86)?.Target;

        Assert.That(target, Is.EqualTo(new Target(86)));
        Assert.That(search.Attempts[0], Is.EqualTo($"{broken}: does not load"));
    }

    [Test]
    public void An_NVRTC_newer_than_the_driver_is_passed_over()
    {
        LibrarySearch search = Search(Simulator.Folder, null, isWindows: false);

        Nvrtc nvrtc = Toolkit.FindNvrtc(search, new Version(11, 4), 86)?.Nvrtc;

        Assert.That(nvrtc?.Version.Major, Is.Null.Or.EqualTo(11));
        Assert.That(search.Attempts[0], Does.EndWith("too new for a driver for CUDA 11.4"));
    }

    [TestCase(86, "sm_86")]
    [TestCase(120, "compute_90")]
    [TestCase(88, "compute_86")]
    [TestCase(61, null)]
    public void The_target_is_CUBIN_unless_NVRTC_does_not_know_the_GPU(int architecture, string target) =>
        Assert.That(Target.For(architecture, [75, 80, 86, 90])?.ToString(), Is.EqualTo(target));

    private static LibrarySearch Search(string named, string cudaPath, bool isWindows) =>
        new(variable => variable == LibrarySearch.FolderVariable ? named : variable == "CUDA_PATH" ? cudaPath : null,
            isWindows);

    private static string Touch(TemporaryFolder folder, string subfolder, string name)
    {
        string path = Path.Combine(Directory.CreateDirectory(folder[subfolder]).FullName, name);
        File.WriteAllText(path, "not a library");
        return path;
    }
}
