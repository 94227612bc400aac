using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary>Checks and reads what C points to. Each <c>name</c> is how an error's message starts.</summary>
internal static unsafe class Pointers
{
    public static T* NotNull<T>(T* pointer, string name)
        where T : unmanaged => pointer is not null ? pointer : throw new ArgumentException($"{name} is null.");

    /// <summary>A struct whose first field is its size.</summary>
    /// <remarks>
    /// A released struct may only gain fields at its end. Its earlier sizes must then be accepted here too, with
    /// defaults for the fields that they lack.
    /// </remarks>
    public static ref T Sized<T>(T* pointer, string name)
        where T : unmanaged
    {
        nuint size = *(nuint*)NotNull(pointer, name);
        if (size != (nuint)sizeof(T))
        {
            throw new ArgumentException($"{name} has a size of {size}, not {sizeof(T)}. Start it from "
                + $"{name.ToUpperInvariant()}_INIT, with an nsf.h that is no newer than the library.");
        }
        return ref *pointer;
    }

    /// <summary>A row-major matrix. An empty one may be null.</summary>
    public static ReadOnlySpan<T> Values<T>(T* start, nuint rows, nuint columns, string name)
        where T : unmanaged
    {
        if (Math.Max((double)rows, 1) * Math.Max((double)columns, 1) * sizeof(T) > Array.MaxLength)
            throw new ArgumentException($"{name} would be {rows} by {columns}, which is over 2 GiB. Split it.");
        return rows * columns == 0 ? [] : new ReadOnlySpan<T>(NotNull(start, name), (int)(rows * columns));
    }

    public static string? Text(byte* utf8) => Marshal.PtrToStringUTF8((nint)utf8);
}
