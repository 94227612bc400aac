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
        ref Vector<T> a = ref MemoryMarshal.GetReference(MemoryMarshal.Cast<T, Vector<T>>(left));
        ref Vector<T> b = ref MemoryMarshal.GetReference(MemoryMarshal.Cast<T, Vector<T>>(right[..left.Length]));
        Vector<T> first = default, second = default, third = default, fourth = default;
        int i = 0, vectors = left.Length / Vector<T>.Count;
        for (; i + 3 < vectors; i += 4, a = ref Unsafe.Add(ref a, 4), b = ref Unsafe.Add(ref b, 4))
        {
            first += a * b;
            second += Unsafe.Add(ref a, 1) * Unsafe.Add(ref b, 1);
            third += Unsafe.Add(ref a, 2) * Unsafe.Add(ref b, 2);
            fourth += Unsafe.Add(ref a, 3) * Unsafe.Add(ref b, 3);
        }
        for (; i < vectors; i++, a = ref Unsafe.Add(ref a, 1), b = ref Unsafe.Add(ref b, 1))
            first += a * b;
        T sum = Vector.Sum(first + second + (third + fourth));
        for (i *= Vector<T>.Count; i < left.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }

    /// <summary>
    /// Converts floats to doubles. A conversion inside a scalar loop is far slower on x64, where it waits for the last
    /// value that its register held.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Widen(ReadOnlySpan<float> values, Span<double> wide)
    {
        ReadOnlySpan<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(values);
        Span<Vector<double>> halves = MemoryMarshal.Cast<double, Vector<double>>(wide);
        for (int i = 0; i < whole.Length; i++)
            Vector.Widen(whole[i], out halves[2 * i], out halves[2 * i + 1]);
        for (int i = whole.Length * Vector<float>.Count; i < values.Length; i++)
            wide[i] = values[i];
    }

    /// <summary>Fills a span with the first doubles, times a gain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Narrow(ReadOnlySpan<double> wide, Span<float> values, double gain = 1)
    {
        ReadOnlySpan<Vector<double>> halves = MemoryMarshal.Cast<double, Vector<double>>(wide);
        Span<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(values);
        for (int i = 0; i < whole.Length; i++)
            whole[i] = Vector.Narrow(halves[2 * i] * gain, halves[2 * i + 1] * gain);
        for (int i = whole.Length * Vector<float>.Count; i < values.Length; i++)
            values[i] = (float)(wide[i] * gain);
    }

    /// <summary>The samples in a range, clamped to the array's bounds.</summary>
    public static ReadOnlySpan<float> Clamped(float[] samples, int from, int to) =>
        samples.AsSpan(Math.Clamp(from, 0, samples.Length)..Math.Clamp(to, 0, samples.Length));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void RemoveMean(Span<float> values)
    {
        float mean = (float)(Moments(values).Sum / values.Length);
        Span<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(values);
        foreach (ref Vector<float> vector in whole)
            vector -= new Vector<float>(mean);
        foreach (ref float value in values[(whole.Length * Vector<float>.Count)..])
            value -= mean;
    }

    /// <summary>The sum of some values, that of their squares, and their largest magnitude.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (double Sum, double Squares, float Peak) Moments(ReadOnlySpan<float> values)
    {
        ReadOnlySpan<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(values);
        (Vector<double> sums, Vector<double> powers, Vector<float> peaks) = (default, default, default);
        foreach (Vector<float> vector in whole)
        {
            Vector.Widen(vector, out Vector<double> low, out Vector<double> high);
            sums += low + high;
            powers += low * low + high * high;
            peaks = Vector.MaxNative(peaks, Vector.Abs(vector));
        }
        (double sum, double squares, float peak) = (Vector.Sum(sums), Vector.Sum(powers), 0);
        for (int lane = 0; lane < Vector<float>.Count; lane++)
            peak = Math.Max(peak, peaks[lane]);
        foreach (float value in values[(whole.Length * Vector<float>.Count)..])
            (sum, squares, peak) = (sum + value, squares + (double)value * value, Math.Max(peak, Math.Abs(value)));
        return (sum, squares, peak);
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
