using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>The back end on one GPU. Every operation is kernel launches on one queue, which it owns.</summary>
internal sealed class CudaBackend(Launcher launcher, string deviceName) : IBackend
{
    /// <summary>The free memory divided by this is left for the kernels' scratch space and for cuFFT.</summary>
    private const int Reserve = 8;

    /// <summary>
    /// The free memory that a chunk is allowed for each sample: four times what the paper's model takes.
    /// </summary>
    private const int BytesPerSample = 16 << 10;

    private readonly IGpuQueue queue = launcher.Queue;
    private readonly CudaKernels kernels = new(launcher);

    public CudaBackend(IGpuQueue queue, string deviceName)
        : this(new Launcher(queue), deviceName)
    {
    }

    public long FreeBytes => queue.FreeBytes / Reserve * (Reserve - 1);

    /// <summary>
    /// The samples generated at a time: up to ten seconds at 16 kHz, so that launch overhead is small even on the
    /// largest GPUs.
    /// </summary>
    public int ChunkSamples => (int)Math.Clamp(FreeBytes / BytesPerSample, 8192, 160 << 10);

    public DeviceBuffer Allocate(long length) => FreeBytes is var free && length * sizeof(float) > free
        ? throw new DeviceMemoryException(deviceName, length * sizeof(float), free)
        : queue.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => queue.Upload(source, target);

    public void Download(Tensor source, Span<float> target) => queue.Download(source, target);

    public void Fill(Tensor target, float value) => kernels.Fill(target, value);

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation => kernels.Run(op);

    public void Dispose() => queue.Dispose();
}
