using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Nsf.Cpu;

internal delegate void Work<TJob>(in TJob job, RowRange range, Scratch scratch);

/// <summary>
/// Prepares one worker's own data for a job, such as packed weights, in scratch space that lasts as long as the job.
/// </summary>
internal delegate TReady Prepare<TJob, out TReady>(in TJob job, Scratch scratch);

/// <summary>
/// A thread pool that forks and joins in about a microsecond, with no allocation. The caller is worker 0. Each worker
/// starts on its own block of tasks, whose rows its cache already holds, and then steals from the others. A worker that
/// the operating system has descheduled therefore holds up only the few that it has claimed.
/// </summary>
internal sealed unsafe class Workers : IDisposable
{
    /// <summary>Keeps each worker's counter on cache lines of its own.</summary>
    private const int CounterSpacing = 32;

    /// <summary>The most tasks in a claim. Brief tasks feel each claim, which waits for the core's stores.</summary>
    private const int MostClaimed = 16;

    /// <summary>
    /// How long an idle worker spins before it sleeps. It is longer than the gaps between the operations of a step, so
    /// that a step wakes no thread.
    /// </summary>
    private static readonly TimeSpan SpinTime = TimeSpan.FromMicroseconds(200);

    private readonly Scratch[] taskScratch, jobScratch;
    private readonly Scratch shared = new();
    private readonly Thread[] threads;
    private readonly int[] claimed;
    private readonly object wakeLock = new();

    private void* call;
    private delegate*<void*, Workers, int, void> invoke;
    private Split split;
    private ExceptionDispatchInfo? failure;

    // The generation is odd while a job is open. A worker increments `inside` before it looks at the job.
    private int generation;
    private int inside;
    private int asleep;
    private volatile bool disposed;

    public Workers(int count)
    {
        taskScratch = [.. Enumerable.Range(0, count).Select(_ => new Scratch())];
        jobScratch = [.. Enumerable.Range(0, count).Select(_ => new Scratch())];
        claimed = new int[(count + 1) * CounterSpacing];
        threads = new Thread[count - 1];
        for (int i = 0; i < threads.Length; i++)
        {
            threads[i] = new Thread(worker => Serve((int)worker!)) { IsBackground = true, Name = "nsf worker" };
            threads[i].Start(i + 1);
        }
    }

    public int Count => taskScratch.Length;

    /// <summary>
    /// Resets and returns the scratch space that all the tasks of one operation share. This ends its previous use.
    /// </summary>
    public Scratch BeginShared() => shared.Reset();

    public void For<TJob>(Split tasks, in TJob job, Work<TJob> work)
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        if (Count == 1 || tasks.Tasks <= 1)
            RunAlone(tasks, job, work);
        else
            For(tasks, job, static (in same, _) => same, work);
    }

    /// <summary>
    /// Runs a job that each worker first prepares for itself. Packing the same weights on every core is faster than
    /// packing them on one, while the rest wait, and then passing them between the caches.
    /// </summary>
    public void For<TJob, TReady>(Split tasks, in TJob job, Prepare<TJob, TReady> prepare, Work<TReady> work)
    {
        ObjectDisposedException.ThrowIf(disposed, this);

        int count = tasks.Tasks;
        if (count <= 1 || Count == 1)
        {
            if (count > 0)
                RunAlone(tasks, prepare(job, jobScratch[0].Reset()), work);
            return;
        }

        // The workers read this from the caller's stack, which does not move and outlives them.
        var pending = new Call<TJob, TReady>(job, prepare, work);
        call = Unsafe.AsPointer(ref pending);
        invoke = &Call<TJob, TReady>.Invoke;
        split = tasks;
        Array.Clear(claimed);
        Open();
        Drain(0);
        Close();
        Interlocked.Exchange(ref failure, null)?.Throw();
    }

    public void Dispose()
    {
        disposed = true;
        WakeAll();
        foreach (Thread thread in threads)
            thread.Join();
        foreach (Scratch scratch in taskScratch.Concat(jobScratch))
            scratch.Dispose();
        shared.Dispose();
    }

    private void RunAlone<TJob>(Split tasks, in TJob job, Work<TJob> work)
    {
        for (int sequence = 0; sequence < tasks.Sequences; sequence++)
        {
            for (int left = tasks.Rows; left > 0; left -= tasks.Grain)
            {
                var range = new RowRange(sequence, tasks.Rows - left, Math.Min(tasks.Grain, left));
                work(job, range, taskScratch[0].Reset());
            }
        }
    }

    private void Open()
    {
        Interlocked.Increment(ref generation);
        if (Volatile.Read(ref asleep) > 0)
            WakeAll();
    }

    private void Close()
    {
        Interlocked.Increment(ref generation);
        for (int spins = 1; Volatile.Read(ref inside) > 0; spins++)
            Pause(spins);
    }

    private void Drain(int worker)
    {
        try
        {
            invoke(call, this, worker);
        }
        catch (Exception error)
        {
            failure = ExceptionDispatchInfo.Capture(error);
        }
    }

    /// <summary>
    /// Claims tasks from the block of the worker <paramref name="distance"/> places after this one, moving on to the
    /// next worker's when a block is used up. Claims shrink towards a block's end, so that the workers end together.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private bool TryClaim(int worker, ref int distance, out (int First, int End) claim)
    {
        long tasks = split.Tasks;
        for (; distance < Count; distance++)
        {
            int owner = (worker + distance) % Count;
            int first = (int)(tasks * owner / Count), end = (int)(tasks * (owner + 1) / Count);
            ref int counter = ref claimed[(owner + 1) * CounterSpacing];
            int left = end - first - Volatile.Read(ref counter), count = Math.Clamp(left / 4, 1, MostClaimed);
            if (left > 0 && first + Interlocked.Add(ref counter, count) - count is var start && start < end)
            {
                claim = (start, Math.Min(start + count, end));
                return true;
            }
        }
        claim = default;
        return false;
    }

    [MethodImpl(Jit.Optimize)]
    private void Serve(int worker)
    {
        for (int seen = 0; !disposed;)
        {
            AwaitChange(seen);
            Interlocked.Increment(ref inside);
            seen = Volatile.Read(ref generation);
            if (seen % 2 != 0)
                Drain(worker);
            Interlocked.Decrement(ref inside);
        }
    }

    private void AwaitChange(int seen)
    {
        long start = Stopwatch.GetTimestamp();
        for (int spins = 1; Stopwatch.GetElapsedTime(start) < SpinTime; spins++)
        {
            if (Volatile.Read(ref generation) != seen)
                return;
            Pause(spins);
        }
        lock (wakeLock)
        {
            Interlocked.Increment(ref asleep);
            while (Volatile.Read(ref generation) == seen && !disposed)
                Monitor.Wait(wakeLock);
            Interlocked.Decrement(ref asleep);
        }
    }

    private void WakeAll()
    {
        lock (wakeLock)
            Monitor.PulseAll(wakeLock);
    }

    /// <summary>Yields now and then, in case the thread being waited for needs this core.</summary>
    private static void Pause(int spins)
    {
        if (spins % 256 == 0)
            Thread.Yield();
        else
            Thread.SpinWait(1);
    }

    private readonly struct Call<TJob, TReady>(in TJob job, Prepare<TJob, TReady> prepare, Work<TReady> work)
    {
        private readonly TJob job = job;
        private readonly Prepare<TJob, TReady> prepare = prepare;
        private readonly Work<TReady> work = work;

        public static void Invoke(void* call, Workers workers, int worker)
        {
            int distance = 0;
            if (!workers.TryClaim(worker, ref distance, out (int First, int End) claim))
                return;
            ref Call<TJob, TReady> self = ref Unsafe.AsRef<Call<TJob, TReady>>(call);
            TReady ready = self.prepare(self.job, workers.jobScratch[worker].Reset());
            Work<TReady> work = self.work;
            do
            {
                for (int task = claim.First; task < claim.End; task++)
                    work(ready, workers.split[task], workers.taskScratch[worker].Reset());
            }
            while (workers.TryClaim(worker, ref distance, out claim));
        }
    }
}
