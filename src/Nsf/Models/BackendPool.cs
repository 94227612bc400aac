using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Lends a back end to one thread at a time. While it is out, other threads get forks of it if it has any, and
/// otherwise wait. It owns only the forks.
/// </summary>
internal sealed class BackendPool(IBackend first) : IDisposable
{
    private readonly SemaphoreSlim firstIsFree = new(1);
    private readonly Stack<IBackend> idleForks = [];

    public Lease Rent()
    {
        if (firstIsFree.Wait(0))
            return new Lease(this, first);
        lock (idleForks)
        {
            if ((idleForks.TryPop(out IBackend? idle) ? idle : first.Fork()) is { } fork)
                return new Lease(this, fork);
        }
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
