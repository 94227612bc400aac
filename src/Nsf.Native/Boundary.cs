using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using static System.FormattableString;

namespace Nsf.Native;

/// <summary>Runs each call from C, and turns its exception into a status and a message.</summary>
internal static unsafe class Boundary
{
    // Null-terminated UTF-8, pinned so that C may read it until it is replaced.
    [ThreadStatic]
    private static byte[]? error, notes;

    /// <summary>Runs a call, whose notes replace the last one's.</summary>
    public static Status Run(Action call)
    {
        notes = null;
        return RunKeepingNotes(call);
    }

    /// <summary>Runs a call that a finaliser may make, between another call and the reading of its notes.</summary>
    public static Status RunKeepingNotes(Action call)
    {
        try
        {
            call();
            return Status.Ok;
        }
        catch (Exception e)
        {
            return Fail(e);
        }
    }

    /// <summary>Keeps a failure's message for this thread, and gives its status.</summary>
    public static Status Fail(Exception e)
    {
        (Status status, string message) = Explain(e);
        error = ToC(message);
        return status;
    }

    /// <summary>Adds a note to those of the call that this thread is in.</summary>
    public static void Note(string sentence) =>
        notes = ToC(Marshal.PtrToStringUTF8((nint)AddressOf(notes)) + sentence.ReplaceLineEndings(" ") + '\n');

    [UnmanagedCallersOnly(EntryPoint = "nsf_last_error")]
    public static byte* LastError() => AddressOf(error);

    [UnmanagedCallersOnly(EntryPoint = "nsf_last_notes")]
    public static byte* LastNotes() => AddressOf(notes);

    private static (Status, string) Explain(Exception e) => e switch
    {
        BufferTooSmallException => (Status.BufferTooSmall, e.Message),
        ArgumentException argument => (Status.Invalid, Sentence(argument)),
        ObjectDisposedException => (Status.Invalid, "The handle, or its vocoder, has been freed."),
        InvalidDataException or InvalidOperationException => (Status.Invalid, e.Message),
        FileNotFoundException or DirectoryNotFoundException => (Status.NotFound, e.Message),
        IOException or UnauthorizedAccessException => (Status.IoError, e.Message),
        DeviceException => (Status.DeviceError, e.Message),
        OutOfMemoryException => (Status.OutOfMemory, "Out of memory. Use shorter input or a smaller model."),
        OperationCanceledException => (Status.Cancelled, "The call was cancelled."),
        _ => (Status.Bug, $"This is a bug in nsf. Please report it: {e}"),
    };

    /// <summary>
    /// .NET puts a parameter's name and value after the message. Here an option's come first, as C and Python spell it.
    /// </summary>
    private static string Sentence(ArgumentException e)
    {
        string message = e.Message.Split(" (Parameter '")[0];
        if (e.ParamName is not [>= 'A' and <= 'Z', ..] property)
            return message;
        string option = JsonNamingPolicy.SnakeCaseLower.ConvertName(property);
        return e is ArgumentOutOfRangeException { ActualValue: { } value }
            ? Invariant($"{option} is {value}. {message}")
            : $"{option}: {message}";
    }

    private static byte[] ToC(string text)
    {
        byte[] bytes = GC.AllocateArray<byte>(Encoding.UTF8.GetByteCount(text) + 1, pinned: true);
        Encoding.UTF8.GetBytes(text, bytes);
        return bytes;
    }

    private static byte* AddressOf(byte[]? text)
    {
        // Neither a pinned array nor a literal ever moves.
        fixed (byte* start = text ?? "\0"u8)
            return start;
    }
}
