using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace Nsf.Formats;

/// <summary>A tensor in a PyTorch file: a strided view of a storage.</summary>
internal sealed record TorchTensor(Storage Storage, long Offset, int[] Shape, int[] Strides)
{
    /// <summary>Whether its elements are floating-point numbers, of any width.</summary>
    public bool IsFloatingPoint =>
        Storage.Type is "FloatStorage" or "DoubleStorage" or "HalfStorage" or "BFloat16Storage";

    /// <summary>Whether it has elements, and all of them lie within its storage.</summary>
    public bool IsWithinStorage => NamedTensor.CountOf(Shape) > 0
        && Offset + Shape.Zip(Strides, (size, stride) => (size - 1.0) * stride).Sum() < Storage.Count;

    /// <summary>The tensor or parameter that an unpickled object describes, or null if it is neither.</summary>
    public static TorchTensor? From(object? entry)
    {
        if (entry is TorchTensor tensor)
            return tensor;
        if (entry is PickleCall { Function.Name: "_rebuild_parameter", Arguments: [var wrapped, ..] })
            entry = wrapped;
        return entry is PickleCall { Function.Name: "_rebuild_tensor_v2" } call
            && call.Arguments is [Storage storage, long offset and >= 0, var sizes, var steps, ..]
            && Sizes(sizes) is { } shape && Sizes(steps) is { } strides && shape.Length == strides.Length
                ? new TorchTensor(storage, offset, shape, strides)
                : null;
    }

    /// <summary>A tensor from another kind of file, in this form.</summary>
    public static TorchTensor Of(NamedTensor tensor)
    {
        var storage = new Storage("FloatStorage", tensor.Values.Length)
        {
            Bytes = new(() => MemoryMarshal.AsBytes(tensor.Values.AsSpan()).ToArray()),
        };
        int[] strides = [.. tensor.Shape.Select((_, axis) => (int)NamedTensor.CountOf(tensor.Shape[(axis + 1)..]))];
        return new TorchTensor(storage, Offset: 0, tensor.Shape, strides);
    }

    /// <summary>A row-major float32 copy of a floating-point tensor that lies within its storage.</summary>
    public NamedTensor ToFloats()
    {
        float[] values = new float[(int)NamedTensor.CountOf(Shape)];
        ReadOnlySpan<byte> bytes = Storage.Bytes.Value.Span;
        for (int i = 0; i < values.Length; i++)
        {
            long place = Offset;
            for (int axis = Shape.Length - 1, rest = i; axis >= 0; rest /= Shape[axis], axis--)
                place += (long)(rest % Shape[axis]) * Strides[axis];
            values[i] = Element(bytes, (int)place);
        }
        return new NamedTensor(Shape, values);
    }

    private float Element(ReadOnlySpan<byte> bytes, int place) => Storage.Type switch
    {
        "FloatStorage" => BinaryPrimitives.ReadSingleLittleEndian(bytes[(place * 4)..]),
        "DoubleStorage" => (float)BinaryPrimitives.ReadDoubleLittleEndian(bytes[(place * 8)..]),
        "HalfStorage" => (float)BinaryPrimitives.ReadHalfLittleEndian(bytes[(place * 2)..]),

        // bfloat16 is the upper half of a float32.
        _ => BitConverter.Int32BitsToSingle(BinaryPrimitives.ReadUInt16LittleEndian(bytes[(place * 2)..]) << 16),
    };

    private static int[]? Sizes(object? tuple) =>
        tuple is object?[] items && items.All(item => item is long and >= 0L and <= (long)int.MaxValue)
            ? Array.ConvertAll(items, item => (int)(long)item!)
            : null;
}
