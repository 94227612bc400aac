using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Lends a back end to one thread at a time. While it is out, other threads get forks of it if it has any, and
/// otherwise wait. It owns only the forks.
/// </summary>
internal sealed class BackendPool(IBackend first) : IDisposable
{
    private readonly SemaphoreSlim firstIsFree = new(0);
    private readonly Stack<IBackend> idleForks = [];

    // The threads that hold the first back end or wait for it. One that is alone takes no lock.
    private int wanting;

    public Lease Rent()
    {
        if (Interlocked.CompareExchange(ref wanting, 1, 0) == 0)
            return new Lease(this, first);
        lock (idleForks)
        {
            if ((idleForks.TryPop(out IBackend? idle) ? idle : first.Fork()) is { } fork)
                return new Lease(this, fork);
        }
        if (Interlocked.Increment(ref wanting) > 1)
            firstIsFree.Wait();
        return new Lease(this, first);
    }

    public void Dispose()
    {
        while (idleForks.TryPop(out IBackend? fork))
            fork.Dispose();
        firstIsFree.Dispose();
    }

    private void Return(IBackend backend)
    {
        if (backend == first)
        {
            if (Interlocked.Decrement(ref wanting) > 0)
                firstIsFree.Release();
            return;
        }
        lock (idleForks)
            idleForks.Push(backend);
    }

    public readonly struct Lease(BackendPool pool, IBackend backend) : IDisposable
    {
        public IBackend Backend => backend;

        public void Dispose() => pool.Return(backend);
    }
}
