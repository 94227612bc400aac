using System.Collections.Concurrent;

namespace Nsf.Cuda;

/// <summary>Compiles kernels for one GPU, or reads them from the disk cache.</summary>
internal sealed record KernelCompiler(Nvrtc Nvrtc, Target Target, KernelSources Sources, DiskCache Cache)
{
    /// <summary>The NVRTC version, target and sources, which decide the machine code of all the kernels.</summary>
    public IEnumerable<string> Identity => KeyOf(Sources.Files.Keys.Order(StringComparer.Ordinal));

    /// <summary>A module's cache key: everything that decides its machine code.</summary>
    public IEnumerable<string> KeyOf(KernelModule module) =>
        [.. KeyOf([module.File, .. Sources.Headers]), .. module.Options];

    public byte[] ImageOf(KernelModule module)
    {
        if (Cache.Find(KeyOf(module)) is { } cached)
            return cached;
        byte[] image = Nvrtc.Compile(Sources, module.File, Target, module.Options).Image;
        Cache.TryStore(KeyOf(module), image);
        return image;
    }

    /// <summary>Compiles the modules that are not yet in the cache, on all cores.</summary>
    public void CompileAll(IEnumerable<KernelModule> modules)
    {
        try
        {
            var oneAtATime = Partitioner.Create(modules, EnumerablePartitionerOptions.NoBuffering);
            var options = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount };
            Parallel.ForEach(oneAtATime, options, module => ImageOf(module));
        }
        catch (AggregateException error) when (error.InnerException is DeviceException failure)
        {
            throw failure;
        }
    }

    private IEnumerable<string> KeyOf(IEnumerable<string> files) =>
        [Nvrtc.Version.ToString(), Target.ToString(), .. files.Select(file => Sources[file])];
}
