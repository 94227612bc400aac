using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;

namespace Nsf.Evaluation;

/// <summary>Encodes a matrix as a PNG picture with a palette.</summary>
internal static class Png
{
    // The colours in the palette. More would not be visible and would compress worse. The number is odd so that one
    // colour marks the middle of the scale.
    private const int Levels = 49;

    private const byte BitsPerPixel = 8, PaletteColour = 3;

    /// <summary>Draws [frames, bins] with time to the right and the first bin at the bottom.</summary>
    /// <param name="values">The matrix, row-major.</param>
    /// <param name="bins">Its row length, and the picture's height.</param>
    /// <param name="scale">The values that take the first and the last colour.</param>
    /// <param name="colours">Evenly spaced colours, as 0xRRGGBB.</param>
    public static byte[] Heatmap(float[] values, int bins, Axis scale, int[] colours)
    {
        var png = new MemoryStream();
        png.Write([0x89, .. "PNG\r\n\x1A\n"u8]);
        byte[] size = [.. BigEndian((uint)(values.Length / bins)), .. BigEndian((uint)bins)];
        WriteChunk(png, [.. "IHDR"u8, .. size, BitsPerPixel, PaletteColour, 0, 0, 0]);
        WriteChunk(png, [.. "PLTE"u8, .. Palette(colours)]);
        WriteChunk(png, [.. "IDAT"u8, .. Pixels(values, bins, scale)]);
        WriteChunk(png, "IEND"u8);
        return png.ToArray();
    }

    private static IEnumerable<byte> Palette(int[] colours)
    {
        for (int level = 0; level < Levels; level++)
        {
            double place = (double)level * (colours.Length - 1) / (Levels - 1);
            int from = Math.Min((int)place, colours.Length - 2);
            for (int shift = 16; shift >= 0; shift -= 8)
            {
                byte before = (byte)(colours[from] >> shift), after = (byte)(colours[from + 1] >> shift);
                yield return (byte)double.Lerp(before, after, place - from);
            }
        }
    }

    private static byte[] Pixels(float[] values, int bins, Axis scale)
    {
        var compressed = new MemoryStream();
        using (var zlib = new ZLibStream(compressed, CompressionLevel.Optimal))
        {
            // A row starts with the number of its filter, and 0 is none.
            byte[] row = new byte[1 + values.Length / bins];
            for (int bin = bins - 1; bin >= 0; bin--)
            {
                for (int x = 1; x < row.Length; x++)
                    row[x] = (byte)Math.Clamp(Levels * scale.Position(values[(x - 1) * bins + bin]), 0, Levels - 1);
                zlib.Write(row);
            }
        }
        return compressed.ToArray();
    }

    private static void WriteChunk(MemoryStream png, ReadOnlySpan<byte> typeAndData)
    {
        png.Write(BigEndian((uint)typeAndData.Length - 4));
        png.Write(typeAndData);
        png.Write(BigEndian(Crc32.HashToUInt32(typeAndData)));
    }

    private static byte[] BigEndian(uint value)
    {
        byte[] bytes = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, value);
        return bytes;
    }
}
