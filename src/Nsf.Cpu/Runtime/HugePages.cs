using System.Runtime.InteropServices;

namespace Nsf.Cpu;

/// <summary>Linux's 2 MB pages, which give a large buffer far fewer page faults and address translations.</summary>
internal static unsafe partial class HugePages
{
    public const int Size = 2 << 20;

    private const int MadvHugePage = 14;

    /// <summary>
    /// Asks for huge pages. It is only a hint, so a refusal changes nothing. The start must be aligned to
    /// <see cref="Size"/>.
    /// </summary>
    public static void Request(void* start, nuint bytes)
    {
        if (OperatingSystem.IsLinux())
            _ = Madvise(start, bytes, MadvHugePage);
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Madvise(void* start, nuint bytes, int advice);
}
