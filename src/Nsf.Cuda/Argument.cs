using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>One field of a kernel's struct: a number, or a pointer to a tensor. A flag is an <c>int</c>.</summary>
/// <param name="Size">The field's size in bytes, which is also its alignment.</param>
/// <param name="Bits">The number, or zero for a null pointer.</param>
/// <param name="Tensor">What the pointer points to.</param>
internal readonly record struct Argument(int Size, ulong Bits, Tensor? Tensor = null)
{
    public static implicit operator Argument(Tensor tensor) => new(sizeof(ulong), 0, tensor);

    public static implicit operator Argument(Tensor? tensor) => new(sizeof(ulong), 0, tensor);

    public static implicit operator Argument(long value) => new(sizeof(long), (ulong)value);

    public static implicit operator Argument(ulong value) => new(sizeof(ulong), value);

    public static implicit operator Argument(int value) => new(sizeof(int), (uint)value);

    public static implicit operator Argument(uint value) => new(sizeof(uint), value);

    public static implicit operator Argument(bool value) => value ? 1 : 0;

    public static implicit operator Argument(float value) => BitConverter.SingleToUInt32Bits(value);

    /// <summary>Where this field starts if the one before ends at the given byte.</summary>
    public int StartAfter(int end) => (end + Size - 1) & -Size;
}
