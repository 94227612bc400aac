using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Creates the CPU back end for a vector width.</summary>
internal static class CpuBackend
{
    /// <summary>
    /// The widest vectors that the processor has. .NET itself prefers 256 bits on some that have 512, for the sake of
    /// mixed code, but matrix products gain from 512 on those too.
    /// </summary>
    public static int WidestVectorBits => Avx512F.IsSupported ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;

    /// <param name="threads">The number of threads, or 0 for one on each core.</param>
    /// <param name="vectorBits">128, 256 or 512. A width that the processor lacks works too, slowly.</param>
    public static IBackend Create(int threads, int? vectorBits = null)
    {
        var workers = new Workers(threads > 0 ? threads : Environment.ProcessorCount);
        return (vectorBits ?? WidestVectorBits) switch
        {
            512 => new CpuBackend<Floats512<AnyRows>, Floats512<WholeRows>>(workers),
            256 => new CpuBackend<Floats256<AnyRows>, Floats256<WholeRows>>(workers),
            _ => new CpuBackend<Floats128<AnyRows>, Floats128<WholeRows>>(workers),
        };
    }
}

/// <summary>Runs <see cref="CpuKernels{T, TWhole}"/> on its workers.</summary>
internal sealed unsafe class CpuBackend<T, TWhole>(Workers workers) : IBackend
    where T : unmanaged, IFloats<T>
    where TWhole : unmanaged, IFloats<TWhole>
{
    /// <summary>Requests this small are granted without asking the system what is free.</summary>
    private const long SmallBytes = 64 << 20;

    public long FreeBytes => SystemMemory.FreeBytes();

    /// <summary>
    /// A worker's share of a chunk. It is a multiple both of an 80-sample frame and of a Winograd group of up to 1024
    /// rows, long enough that few taps reach into another core's rows, and short enough to stay in the last-level
    /// cache.
    /// </summary>
    public int ChunkUnit => 5120;

    /// <summary>Beyond eight workers the shares shrink, so that memory does not grow with the threads.</summary>
    public int ChunkSamples => ChunkUnit * Math.Min(workers.Count, 8);

    public int LongChunkSamples => ChunkUnit * Math.Min(4 * workers.Count, 16);

    /// <summary>It runs on its caller's thread alone, as the other threads are busy already.</summary>
    public IBackend Fork() => new CpuBackend<T, TWhole>(new Workers(1));

    public DeviceBuffer Allocate(long length)
    {
        // The operating system would overcommit: it would grant the memory now, and kill the process on using it.
        long bytes = length * sizeof(float);
        if (bytes > SmallBytes && FreeBytes is var free && bytes > free)
            throw new DeviceMemoryException("the CPU", bytes, free);
        return new CpuBuffer(length);
    }

    public void Upload(ReadOnlySpan<float> source, Tensor target)
    {
        ((CpuBuffer)target.Buffer).FreePackedCopies();
        source.CopyTo(new Span<float>(target.Start(), checked((int)target.Length)));
    }

    public void Download(Tensor source, Span<float> target) =>
        new Span<float>(source.Start(), checked((int)source.Length)).CopyTo(target);

    public void Fill(Tensor target, float value) => CopyKernel<T>.Fill(workers, target, value);

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation => CpuKernels<T, TWhole>.Of<TOperation>.Run(workers, op);

    public void Dispose() => workers.Dispose();
}
