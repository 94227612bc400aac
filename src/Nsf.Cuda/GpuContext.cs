using System.Collections.Concurrent;
using ManagedCuda.BasicTypes;
using static ManagedCuda.DriverAPINativeMethods;

namespace Nsf.Cuda;

/// <summary>A stream in a GPU's primary context, which other CUDA code in the process may also use.</summary>
internal sealed class GpuContext : IDisposable
{
    // Each GPU's primary context is retained until the process ends, as the CUDA runtime does: a context is slow to
    // make, and cuFFT keeps state in it.
    private static readonly ConcurrentDictionary<int, CUcontext> Primary = new();

    private readonly CUcontext context;
    private readonly CUstream stream;

    public GpuContext(Card card)
    {
        context = Primary.GetOrAdd(card.Index, _ => Retain(card));
        Enter();
        Streams.cuStreamCreate(ref stream, CUStreamFlags.NonBlocking).Check();
    }

    public CUstream Stream => stream;

    public bool IsDisposed { get; private set; }

    /// <summary>
    /// Makes the context current. Call it before every use, as the calling thread may be new or may have used another
    /// GPU.
    /// </summary>
    public void Enter()
    {
        ObjectDisposedException.ThrowIf(IsDisposed, this);
        ContextManagement.cuCtxSetCurrent(context).Check();
    }

    /// <summary>
    /// Makes the context current and waits for the stream. Errors are ignored, so that everything can still be freed
    /// after a failure.
    /// </summary>
    public void PrepareToFree()
    {
        ContextManagement.cuCtxSetCurrent(context);
        Streams.cuStreamSynchronize(stream);
    }

    public void Dispose()
    {
        if (IsDisposed)
            return;
        IsDisposed = true;
        PrepareToFree();
        Streams.cuStreamDestroy_v2(stream);
    }

    private static CUcontext Retain(Card card)
    {
        var retained = new CUcontext();
        CUResult result = ContextManagement.cuDevicePrimaryCtxRetain(ref retained, card.Handle);
        return result == CUResult.Success
            ? retained
            : throw new DeviceException(
                $"{card.Name} cannot be opened: {Driver.Describe(result)}. See what else uses it with `nvidia-smi`.");
    }
}
