using System.Runtime.InteropServices;

namespace Nsf.Formats;

/// <summary>Headerless little-endian float32, as SPTK, Merlin and CURRENNT write it.</summary>
internal static class RawFloats
{
    /// <summary>Reads a file as a row-major <c>[frames, dimensions]</c> matrix.</summary>
    public static float[] Read(string path, int dimensions)
    {
        using FileStream stream = InputFile.Open(path);
        if (stream.Length / sizeof(float) > Npy.LargestCount)
            throw new InvalidDataException($"{path} holds over {Npy.LargestCount} values. Split it into parts.");
        if (stream.Length % (dimensions * sizeof(float)) != 0)
        {
            throw new InvalidDataException($"{path} has {stream.Length} bytes, which is not whole frames of "
                + $"{dimensions} float32 values. Check that it was made for this model and is not cut short.");
        }
        float[] values = new float[stream.Length / sizeof(float)];
        stream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
