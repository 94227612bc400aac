using Nsf.Cuda;

namespace Nsf.Tests;

/// <summary>The GPU of this process: a real one where there is one, and otherwise the simulated one.</summary>
internal static class TestGpu
{
    private static readonly Lazy<Gpu> Real = new(() => Gpu.Find(0, new LibrarySearch(), out _));

    /// <summary>Has every specialisation of every kernel.</summary>
    public static LaunchTrace ShortCheck { get; } = LaunchTrace.Of(Engine.CaseTable.ShortForm);

    /// <summary>Whether NVRTC can compile a kernel for an architecture: only sm_80 and later have TF32.</summary>
    public static bool RunsOn(this KernelModule module, int architecture) =>
        architecture >= 80 || !module.Macros.Contains(TileKernel.TensorCores, StringComparison.Ordinal);

    public static Gpu Find() => Real.Value ?? FindSimulated();

    /// <summary>Through the ordinary search, given the folder as a user would give it.</summary>
    public static Gpu FindSimulated()
    {
        string folder = Simulator.Folder;
        var search = new LibrarySearch(name => name == LibrarySearch.FolderVariable ? folder : null, isWindows: false);
        if (Real.Value is not null)
            Assert.Ignore("A process has one driver. For the simulated one, run with CUDA_VISIBLE_DEVICES=-1.");
        Gpu gpu = Gpu.Find(0, search, out string problem) ?? throw new DeviceException(problem);
        return gpu.WithCache(Simulator.CacheFolder);
    }

    /// <summary>
    /// Until the result is disposed, the simulated GPU has this architecture. A real one keeps its own.
    /// </summary>
    public static IDisposable Simulate(int architecture) =>
        Real.Value is null ? Simulator.Set("ARCHITECTURE", architecture) : null;

    public static Gpu WithCache(this Gpu gpu, string folder) =>
        gpu with { Compiler = gpu.Compiler with { Cache = new DiskCache(folder) } };

    /// <summary>The same GPU with its kernels compiled, as they are slow to, but not yet checked.</summary>
    public static Gpu Unchecked(this Gpu gpu, string emptyFolder)
    {
        Gpu fresh = gpu.WithCache(emptyFolder);
        foreach (KernelModule module in ShortCheck.Modules.Where(module => module.RunsOn(gpu.Card.Architecture)))
            fresh.Compiler.Cache.TryStore(gpu.Compiler.KeyOf(module), gpu.Compiler.ImageOf(module));
        return fresh;
    }

    /// <summary>The same GPU with other text in one file of <c>kernels/</c>.</summary>
    public static Gpu WithFile(this Gpu gpu, string file, string text)
    {
        var files = new Dictionary<string, string>(gpu.Compiler.Sources.Files) { [file] = text };
        return gpu with { Compiler = gpu.Compiler with { Sources = new KernelSources(files) } };
    }

    /// <summary>The same GPU with one mistake in its kernels.</summary>
    public static Gpu WithMistake(this Gpu gpu, string file, string right, string wrong)
    {
        string text = gpu.Compiler.Sources[file];
        Assert.That(text.Split(right), Has.Length.EqualTo(2), $"'{right}' should stand once in {file}");
        return gpu.WithFile(file, text.Replace(right, wrong, StringComparison.Ordinal));
    }
}
