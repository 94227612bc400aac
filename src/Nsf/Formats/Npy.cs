using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Nsf.Formats;

/// <summary>
/// NumPy's array format: a magic string, a version, a Python dictionary as the header, then the values.
/// </summary>
internal static partial class Npy
{
    /// <summary>The most values in an array: 1 GB as float32, or over four hours of 80 bands at 5 ms.</summary>
    public const int LargestCount = 1 << 28;

    private const int LargestHeaderBytes = 1 << 16;
    private const int Alignment = 64;
    private const int BlockBytes = 1 << 16;

    private delegate float Decoder(ReadOnlySpan<byte> littleEndian);

    private static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static NamedTensor Read(string path)
    {
        using FileStream stream = InputFile.Open(path);
        return Read(stream, stream.Length, path);
    }

    /// <summary>Reads numbers of any width, byte order and axis order as row-major float32.</summary>
    /// <param name="stream">At the array's start.</param>
    /// <param name="length">The bytes that the stream is known to hold.</param>
    /// <param name="name">For messages.</param>
    public static NamedTensor Read(Stream stream, long length, string name)
    {
        try
        {
            string header = ReadHeader(stream, name);
            var element = Element.Parse(TypePattern().Match(header).Groups[1].Value, name);
            int[] shape = ParseShape(header, name);
            double count = NamedTensor.CountOf(shape);
            if (count > LargestCount)
                throw new InvalidDataException($"{name} claims over {LargestCount} values. Split it, if it is whole.");
            if (count * element.Bytes > length - header.Length)
                throw new EndOfStreamException();

            float[] values = ReadValues(stream, (int)count, element);
            Match order = OrderPattern().Match(header);
            if (!order.Success)
                throw Damaged(name, "its header gives no axis order");
            return new NamedTensor(shape, order.Groups[1].Value == "True" ? ToRowMajor(values, shape, name) : values);
        }
        catch (EndOfStreamException)
        {
            throw Damaged(name, "it is cut short");
        }
    }

    public static void Write(Stream stream, ReadOnlySpan<int> shape, ReadOnlySpan<float> values)
    {
        string sizes = string.Join(", ", shape.ToArray()) + (shape.Length == 1 ? "," : "");
        string header = $"{{'descr': '<f4', 'fortran_order': False, 'shape': ({sizes}), }}";
        int prefix = Magic.Length + 4;
        int length = ((prefix + header.Length + Alignment) / Alignment * Alignment) - prefix;
        stream.Write([.. Magic, 1, 0, (byte)length, (byte)(length >> 8)]);
        stream.Write(Encoding.ASCII.GetBytes(header.PadRight(length - 1) + "\n"));
        stream.Write(MemoryMarshal.AsBytes(values));
    }

    /// <summary>A <c>[rows, columns]</c> matrix as <c>[columns, rows]</c>.</summary>
    public static float[] Transpose(float[] values, int rows, int columns)
    {
        float[] transposed = new float[values.Length];
        for (int i = 0; i < values.Length; i++)
            transposed[(i % columns * rows) + (i / columns)] = values[i];
        return transposed;
    }

    private static string ReadHeader(Stream stream, string name)
    {
        Span<byte> start = stackalloc byte[Magic.Length + 2];
        stream.ReadExactly(start);
        int version = start[Magic.Length];
        if (!start.StartsWith(Magic) || version is < 1 or > 3)
            throw Damaged(name, "it does not start as one");

        Span<byte> size = [0, 0, 0, 0];
        stream.ReadExactly(size[..(version == 1 ? 2 : 4)]);
        uint length = BinaryPrimitives.ReadUInt32LittleEndian(size);
        if (length > LargestHeaderBytes)
            throw Damaged(name, "its header has an impossible length");
        byte[] header = new byte[length];
        stream.ReadExactly(header);
        return Encoding.Latin1.GetString(header);
    }

    private static int[] ParseShape(string header, string name)
    {
        Match match = ShapePattern().Match(header);
        return match.Success
            ? [.. match.Groups[1].Captures.Select(size => int.Parse(size.Value, CultureInfo.InvariantCulture))]
            : throw Damaged(name, "its header gives no possible shape");
    }

    private static float[] ReadValues(Stream stream, int count, Element element)
    {
        float[] values = new float[count];
        if (element.IsNative)
        {
            stream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
            return values;
        }

        byte[] block = new byte[BlockBytes];
        for (int done = 0; done < count;)
        {
            int bytes = Math.Min(count - done, BlockBytes / element.Bytes) * element.Bytes;
            stream.ReadExactly(block, 0, bytes);
            for (int at = 0; at < bytes; at += element.Bytes)
            {
                Span<byte> value = block.AsSpan(at, element.Bytes);
                if (element.IsBigEndian)
                    value.Reverse();
                values[done++] = element.Decode(value);
            }
        }
        return values;
    }

    private static float[] ToRowMajor(float[] values, int[] shape, string name) =>
        Array.FindAll(shape, size => size != 1) switch
        {
            [] or [_] => values,
            [int rows, int columns] => Transpose(values, columns, rows),
            _ => throw new InvalidDataException(
                $"{name} has the shape {NamedTensor.Describe(shape)}. Save one utterance in each file."),
        };

    private static InvalidDataException Damaged(string name, string cause) =>
        new($"{name} is damaged or is not a NumPy array: {cause}. Save it again with numpy.save.");

    [GeneratedRegex("""['"]descr['"]\s*:\s*['"]([^'"]{1,8})['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?:\s*([0-9]{1,9})L?(?:,|(?=\)))){0,8}\s*\)""")]
    private static partial Regex ShapePattern();

    private sealed record Element(int Bytes, bool IsBigEndian, bool IsNative, Decoder Decode)
    {
        public static Element Parse(string type, string name)
        {
            Decoder decode = type.TrimStart('<', '>', '=', '|') switch
            {
                "f2" => bytes => (float)BinaryPrimitives.ReadHalfLittleEndian(bytes),
                "f4" => BinaryPrimitives.ReadSingleLittleEndian,
                "f8" => bytes => (float)BinaryPrimitives.ReadDoubleLittleEndian(bytes),
                "i1" => bytes => (sbyte)bytes[0],
                "i2" => bytes => BinaryPrimitives.ReadInt16LittleEndian(bytes),
                "i4" => bytes => BinaryPrimitives.ReadInt32LittleEndian(bytes),
                "i8" => bytes => BinaryPrimitives.ReadInt64LittleEndian(bytes),
                "u1" => bytes => bytes[0],
                "u2" => bytes => BinaryPrimitives.ReadUInt16LittleEndian(bytes),
                "u4" => bytes => BinaryPrimitives.ReadUInt32LittleEndian(bytes),
                "u8" => bytes => BinaryPrimitives.ReadUInt64LittleEndian(bytes),
                _ => throw new InvalidDataException(
                    $"{name} holds no plain numbers (its type is '{type}'). Save it as float16, float32 or float64."),
            };
            return new Element(type[^1] - '0', type[0] == '>', type == "<f4", decode);
        }
    }
}
