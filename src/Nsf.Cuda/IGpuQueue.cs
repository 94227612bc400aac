using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// All that the operations ask of a GPU: memory, and a queue of copies, kernels and DFTs that run in order. Only
/// <see cref="Download"/> and freeing a buffer wait for the queue.
/// </summary>
internal interface IGpuQueue : IDisposable
{
    long FreeBytes { get; }

    /// <summary>Whether its kernels may use the TF32 tensor cores of sm_80 and later.</summary>
    bool HasTensorCores { get; }

    DeviceBuffer Allocate(long length);

    void Upload(ReadOnlySpan<float> source, Tensor target);

    /// <summary>Uploads structs, given as their fields in order.</summary>
    void UploadFields(ReadOnlySpan<Argument> fields, Tensor target);

    void Download(Tensor source, Span<float> target);

    /// <summary>The arguments are the fields of the kernel's one struct, in order.</summary>
    void Launch(Kernel kernel, Grid grid, ReadOnlySpan<Argument> arguments);

    /// <summary>Queues a batch of DFTs. A complex-to-real transform leaves its input undefined.</summary>
    void Transform(Dft dft, Tensor input, Tensor output);
}

/// <summary>The number of thread blocks of a launch, in each dimension.</summary>
internal readonly record struct Grid(long X, long Y = 1, long Z = 1)
{
    /// <summary>The number of pieces of a given size that cover a count: division, rounded up.</summary>
    public static long Cover(long count, long size) => (count + size - 1) / size;
}
