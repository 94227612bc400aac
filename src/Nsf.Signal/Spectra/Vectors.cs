using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nsf.Signal;

/// <summary>
/// The inner loops of analysis. TensorPrimitives has them too, but runs unoptimised until the JIT's second tier,
/// which is longer than a short file takes.
/// </summary>
internal static class Vectors
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static T Dot<T>(ReadOnlySpan<T> left, ReadOnlySpan<T> right) where T : struct, INumber<T>
    {
        ReadOnlySpan<Vector<T>> a = MemoryMarshal.Cast<T, Vector<T>>(left), b = MemoryMarshal.Cast<T, Vector<T>>(right);
        Vector<T> even = default, odd = default;
        int i = 0;
        for (; i + 1 < a.Length; i += 2)
        {
            even += a[i] * b[i];
            odd += a[i + 1] * b[i + 1];
        }
        T sum = Vector.Sum(even + odd);
        for (i *= Vector<T>.Count; i < left.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }

    /// <summary>The samples in a range, clamped to the array's bounds.</summary>
    public static ReadOnlySpan<float> Clamped(float[] samples, int from, int to) =>
        samples.AsSpan(Math.Clamp(from, 0, samples.Length)..Math.Clamp(to, 0, samples.Length));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void RemoveMean(Span<float> values)
    {
        double sum = 0;
        foreach (float value in values)
            sum += value;
        float mean = (float)(sum / values.Length);
        foreach (ref float value in values)
            value -= mean;
    }

    /// <summary>Replaces each value by its natural logarithm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Log(Span<double> values)
    {
        Span<Vector<double>> whole = MemoryMarshal.Cast<double, Vector<double>>(values);
        foreach (ref Vector<double> vector in whole)
            vector = Vector.Log(vector);
        foreach (ref double value in values[(whole.Length * Vector<double>.Count)..])
            value = Math.Log(value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Power(this Complex value) => value.Real * value.Real + value.Imaginary * value.Imaginary;
}
