using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary>
/// The objects that C holds. A handle is the process's id and a serial number, not an address, so one that is stale, of
/// another type or from before a fork is an error and not a crash.
/// </summary>
internal static unsafe class Handles
{
    /// <summary>Those that Linux's largest process id leaves of 64.</summary>
    private const int SerialBits = 42;

    private static readonly ConcurrentDictionary<nint, IDisposable> Live = [];
    private static readonly long Process = (long)Environment.ProcessId << SerialBits;
    private static long serial;

    /// <summary>Makes an object and gives its handle, or else null.</summary>
    public static Status Create(nint* handle, Func<IDisposable> make) => Boundary.Run(() =>
    {
        *Pointers.NotNull(handle, "The place for the handle") = 0;
        nint made = (nint)(Process | Interlocked.Increment(ref serial));
        Live[made] = make();
        *handle = made;
    });

    /// <param name="handle">From C.</param>
    /// <param name="name">What it should be, such as "vocoder".</param>
    public static T Get<T>(nint handle, string name)
        where T : class => Live.GetValueOrDefault(handle) as T ?? throw Unknown(handle, name);

    [UnmanagedCallersOnly(EntryPoint = "nsf_free")]
    public static Status Free(nint handle) => Boundary.RunKeepingNotes(() =>
    {
        if (handle != 0)
            (Live.TryRemove(handle, out IDisposable? held) ? held : throw Unknown(handle, "handle")).Dispose();
    });

    private static ArgumentException Unknown(nint handle, string name) => new(
        handle == 0 ? $"The {name} is null."
        : Live.ContainsKey(handle) ? $"Another kind of handle was given as the {name}."
        : (handle ^ Process) >> SerialBits == 0 ? $"The {name} has been freed."
        : $"The {name} was not made in this process. After a fork, make another; or start the process with spawn.");
}
