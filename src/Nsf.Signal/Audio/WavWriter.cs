using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Nsf.Signal;

/// <summary>Writes mono WAV.</summary>
internal static class WavWriter
{
    private const float FullScale = 32768;

    /// <summary>
    /// Writes 16-bit PCM or 32-bit float, and returns how many samples lay beyond full scale and were clipped.
    /// Float keeps such samples, so it returns 0. The stream need not seek, and stays open.
    /// </summary>
    public static int Write(Stream stream, ISampleSource audio, bool asFloat, CancellationToken cancellation = default)
    {
        int width = asFloat ? sizeof(float) : sizeof(short), clipped = 0, done = 0;
        _ = DataBytes(audio.Length, asFloat);
        WriteHeader(stream, audio, asFloat, width);
        byte[] bytes = [];
        foreach (ReadOnlyMemory<float> block in audio.Blocks(cancellation))
        {
            foreach (float sample in block.Span)
            {
                if (!float.IsFinite(sample))
                    throw new InvalidDataException($"Sample {done} of the audio to be written is NaN or infinite.");
                done++;
            }
            Array.Resize(ref bytes, block.Length * width);
            if (asFloat)
                EncodeFloats(block.Span, bytes);
            else
                clipped += EncodeIntegers(block.Span, bytes);
            stream.Write(bytes);
        }
        return clipped;
    }

    /// <summary>The bytes that so many samples take. Too many for a WAV file are an error.</summary>
    public static long DataBytes(long samples, bool asFloat) =>
        samples * (asFloat ? sizeof(float) : sizeof(short)) is <= AudioFile.LargestBytes and long bytes
            ? bytes
            : throw new InvalidDataException("The output would be over 2 GiB as WAV. Split the input into parts.");

    /// <summary>Writes 16-bit little-endian samples, and counts those that clip.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int EncodeIntegers(ReadOnlySpan<float> samples, Span<byte> bytes)
    {
        ReadOnlySpan<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(samples);
        Span<Vector<short>> encoded = MemoryMarshal.Cast<byte, Vector<short>>(bytes);
        int clipped = 0, pairs = BitConverter.IsLittleEndian ? whole.Length / 2 : 0;
        for (int i = 0; i < pairs; i++)
        {
            (Vector<float> first, Vector<float> second) = (whole[2 * i], whole[2 * i + 1]);
            clipped += CountClipped(first) + CountClipped(second);
            encoded[i] = Vector.NarrowWithSaturation(Levels(first), Levels(second));
        }
        for (int t = pairs * Vector<short>.Count; t < samples.Length; t++)
        {
            clipped += Math.Abs(samples[t]) > 1 ? 1 : 0;
            float level = Math.Clamp(MathF.Round(samples[t] * FullScale), short.MinValue, short.MaxValue);
            BinaryPrimitives.WriteInt16LittleEndian(bytes[(t * sizeof(short))..], (short)level);
        }
        return clipped;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountClipped(Vector<float> samples) =>
        Vector.CountWhereAllBitsSet(Vector.GreaterThan(Vector.Abs(samples), Vector<float>.One));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<int> Levels(Vector<float> samples) =>
        Vector.ConvertToInt32(Vector.Round(samples * FullScale));

    private static void EncodeFloats(ReadOnlySpan<float> samples, Span<byte> bytes)
    {
        for (int t = 0; t < samples.Length; t++)
            BinaryPrimitives.WriteSingleLittleEndian(bytes[(t * sizeof(float))..], samples[t]);
    }

    private static void WriteHeader(Stream stream, ISampleSource audio, bool asFloat, int width)
    {
        // Every format but integer PCM has an extension size in its format chunk, and a 'fact' chunk.
        int formatBytes = asFloat ? 18 : 16, factBytes = asFloat ? 12 : 0, dataBytes = audio.Length * width;
        using var writer = new BinaryWriter(stream, Encoding.ASCII, leaveOpen: true);
        writer.Write("RIFF"u8);
        writer.Write(4 + 8 + formatBytes + factBytes + 8 + dataBytes);
        writer.Write("WAVEfmt "u8);
        writer.Write(formatBytes);
        writer.Write((short)(asFloat ? WavHeader.FloatTag : WavHeader.IntegerTag));
        writer.Write((short)1);
        writer.Write(audio.SampleRate);
        writer.Write(audio.SampleRate * width);
        writer.Write((short)width);
        writer.Write((short)(8 * width));
        if (asFloat)
        {
            writer.Write((short)0);
            writer.Write("fact"u8);
            writer.Write(sizeof(int));
            writer.Write(audio.Length);
        }
        writer.Write("data"u8);
        writer.Write(dataBytes);
    }
}
