using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// A queue of rows that a task will soon read or write. A product works in the cache and leaves the memory bus idle, so
/// each of its blocks prefetches a few lines from the queue. Prefetched all at once, they would stall the core.
/// </summary>
internal unsafe struct Prefetcher
{
    private const int Capacity = 5, FloatsPerStep = 12 * Blas.CacheLineFloats;

    // The addresses of each range of memory. Those before `next` are done.
    private fixed long starts[Capacity], ends[Capacity];
    private int next, count;

    public void Clear() => (next, count) = (0, 0);

    /// <summary>Queues some rows of a tensor, if there is one.</summary>
    public void Add(in Tensor? tensor, RowRange rows)
    {
        if (tensor is not { } present || count == Capacity)
            return;
        float* first = present.Row(rows);
        (starts[count], ends[count]) = ((long)first, (long)(first + (nint)rows.Count * present.Channels));
        count++;
    }

    [MethodImpl(Jit.Inline)]
    public void Step()
    {
        if (next == count)
            return;
        Blas.Prefetch((float*)starts[next], FloatsPerStep);
        starts[next] += FloatsPerStep * sizeof(float);
        if (starts[next] >= ends[next])
            next++;
    }
}
