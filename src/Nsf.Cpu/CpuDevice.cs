using Nsf.Cpu;
using Nsf.Engine;

namespace Nsf;

/// <summary>This machine's processor, with the widest vectors that it has.</summary>
public sealed class CpuDevice : Device
{
    internal const int MostThreads = 1024;

    /// <summary>Chooses how much of the processor to use.</summary>
    /// <param name="threads">How many threads compute, or 0 for one on each core. It never changes a result.</param>
    public CpuDevice(int threads = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(threads);
        Threads = threads > 0 ? threads : Environment.ProcessorCount;
    }

    /// <summary>The threads that compute.</summary>
    public int Threads { get; }

    /// <inheritdoc/>
    public override string Name => "cpu";

    /// <inheritdoc/>
    public override string Description =>
        $"{Threads} {(Threads == 1 ? "thread" : "threads")}, {CpuBackend.WidestVectorBits}-bit vectors";

    internal override IBackend Open(Device trusted) => CpuBackend.Create(Threads);
}
