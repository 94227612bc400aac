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

    /// <summary>The static classes named <c>...Kernel</c>, with or without a type parameter for the vector.</summary>
    public static KernelLookup Kernels { get; } =
        new(typeof(CpuBackend).Assembly, name => name.Split('`')[0].EndsWith("Kernel", StringComparison.Ordinal));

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

/// <summary>
/// Runs the kernels on vectors of type T. The costliest kernels use TWhole, which omits the checks for a partial
/// vector, when their rows are whole numbers of vectors.
/// </summary>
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
        where TOperation : struct, IOperation => Dispatch<TOperation>.Run(workers, op);

    public void Dispose() => workers.Dispose();

    /// <summary>
    /// The kernel of one operation. Its class may have a test <c>HasWholeRows</c> of the operation; where that passes,
    /// the kernel runs on TWhole.
    /// </summary>
    private static class Dispatch<TOperation>
    {
        private static readonly Type KernelClass = CpuBackend.Kernels.ClassOf(typeof(TOperation));
        private static readonly Kernel OnAnyRows = Find<Kernel>(typeof(T), typeof(TOperation).Name)!;
        private static readonly Test? HasWholeRows = Find<Test>(typeof(T), nameof(HasWholeRows));
        private static readonly Kernel? OnWholeRows =
            HasWholeRows is null ? null : Find<Kernel>(typeof(TWhole), typeof(TOperation).Name);

        private delegate void Kernel(Workers workers, in TOperation op);

        private delegate bool Test(in TOperation op);

        public static void Run(Workers workers, in TOperation op) =>
            (HasWholeRows?.Invoke(op) == true ? OnWholeRows! : OnAnyRows)(workers, op);

        private static TDelegate? Find<TDelegate>(Type vector, string name)
            where TDelegate : Delegate
        {
            Type type = KernelClass.IsGenericType ? KernelClass.MakeGenericType(vector) : KernelClass;
            return KernelLookup.Method(type, name, typeof(TOperation))?.CreateDelegate<TDelegate>();
        }
    }
}
