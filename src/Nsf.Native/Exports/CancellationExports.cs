using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary><c>nsf_cancellation</c>.</summary>
internal static unsafe class CancellationExports
{
    /// <summary>The token of a handle that may be null.</summary>
    public static CancellationToken TokenOf(nint cancellation) => cancellation == 0 ? default : Get(cancellation).Token;

    [UnmanagedCallersOnly(EntryPoint = "nsf_cancellation_create")]
    public static Status Create(nint* cancellation) =>
        Handles.Create(cancellation, () => new CancellationTokenSource());

    [UnmanagedCallersOnly(EntryPoint = "nsf_cancel")]
    public static Status Cancel(nint cancellation) => Boundary.Run(() => Get(cancellation).Cancel());

    private static CancellationTokenSource Get(nint handle) =>
        Handles.Get<CancellationTokenSource>(handle, "cancellation");
}
