using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>A GPU with the libraries that suit it. It holds nothing on the GPU until it is opened.</summary>
/// <param name="Card">The GPU's properties, as the driver reports them.</param>
/// <param name="Compiler">Compiles kernels for this GPU.</param>
/// <param name="Cufft">
/// The cuFFT library, which is searched for on first use. Reading it throws <see cref="DeviceException"/> if it is
/// missing.
/// </param>
internal sealed record Gpu(Card Card, KernelCompiler Compiler, Lazy<Cufft> Cufft)
{
    public bool HasTensorCores => Compiler.Target.Architecture >= 80;

    /// <summary>
    /// Finds a GPU by its index. If it is missing or unusable, returns null and gives the cause and the remedy in
    /// <paramref name="problem"/>.
    /// </summary>
    public static Gpu? Find(int index, LibrarySearch search, out string problem)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        problem = Driver.Start(search) ?? "";
        try
        {
            return problem.Length == 0 ? FindWithDriver(index, search, ref problem) : null;
        }
        catch (DeviceException error)
        {
            problem = error.Message;
            return null;
        }
    }

    /// <summary>Opens a back end on this GPU, without checking its kernels against the CPU.</summary>
    public IBackend Open(Action? beforeDfts = null) => new CudaBackend(new GpuQueue(this, beforeDfts), Card.Name);

    private static Gpu? FindWithDriver(int index, LibrarySearch search, ref string problem)
    {
        if (index >= Driver.DeviceCount)
        {
            problem = $"There is no cuda:{index}, as the driver sees {Driver.DeviceCount}. `nsf devices` lists them.";
            return null;
        }
        Card card = Card.At(index);
        if (Toolkit.FindNvrtc(search, Driver.Version, card.Architecture) is not var (nvrtc, target))
        {
            problem = Toolkit.Missing("NVRTC", Driver.Version, card.Architecture);
            return null;
        }
        var compiler = new KernelCompiler(nvrtc, target, KernelSources.Embedded, DiskCache.OfUser());
        return new Gpu(card, compiler, new(() => Toolkit.FindCufft(search, Driver.Version, card)));
    }
}
