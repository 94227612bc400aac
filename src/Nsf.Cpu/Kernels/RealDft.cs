using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nsf.Cpu;

/// <summary>
/// DFTs of real frames, one frame in each lane of a vector, so that a plain radix-4 FFT is fully vectorised. A frame
/// of K samples is taken as K / 2 complex ones, and a spectrum is K / 2 + 1 pairs of real and imaginary parts.
/// </summary>
internal readonly unsafe struct RealDft<T>(int size)
    where T : unmanaged, IFloats<T>
{
    private readonly int half = size / 2;
    private readonly float* twiddles = Twiddles.For(size);

    /// <summary>In place: K samples, with room for two more, become their spectrum.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Forward(T* data)
    {
        ForwardComplex(data);
        (data[2 * half], data[2 * half + 1]) = (data[0], data[1]);
        SplitRealSpectrum(data, 1, 0.5f);
    }

    /// <summary>In place: the inverse DFT, without 1 / K, of the Hermitian spectrum that has these bins.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Inverse(T* data)
    {
        data[1] = data[2 * half + 1] = 0f;
        SplitRealSpectrum(data, -1, 1);
        InverseComplex(data);
    }

    /// <summary>In place: the DFT of K / 2 complex points, each a real and an imaginary part.</summary>
    [MethodImpl(Jit.Inline)]
    public void ForwardComplex(T* data)
    {
        ReverseBits(data);
        Transform(data, data + 1, half);
    }

    /// <summary>Its inverse, without the factor 2 / K.</summary>
    [MethodImpl(Jit.Inline)]
    public void InverseComplex(T* data)
    {
        ReverseBits(data);

        // The inverse DFT is the forward one with real and imaginary parts exchanged.
        Transform(data + 1, data, half);
    }

    [MethodImpl(Jit.Inline)]
    private static (T Real, T Imaginary) MultiplyByTwiddle(T real, T imaginary, float* twiddle)
    {
        T cos = twiddle[0], sin = twiddle[1];
        return (real * cos - imaginary * sin, T.MultiplyAdd(real, sin, imaginary * cos));
    }

    /// <summary>
    /// Converts between the frame's spectrum and the half-size DFT of its even and odd samples packed as complex
    /// numbers. The direction is 1 towards the spectrum, and -1 back.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void SplitRealSpectrum(T* data, float direction, float scale)
    {
        for (int k = 0; k <= half / 2; k++)
        {
            T* a = data + 2 * k, b = data + 2 * (half - k);
            T evenReal = (a[0] + b[0]) * scale, evenImaginary = (a[1] - b[1]) * scale;
            T oddReal = a[1] + b[1], oddImaginary = b[0] - a[0];
            T cos = twiddles[2 * k] * (direction * scale), sin = twiddles[2 * k + 1] * scale;
            T real = oddReal * cos - oddImaginary * sin, imaginary = T.MultiplyAdd(oddReal, sin, oddImaginary * cos);
            (a[0], a[1]) = (evenReal + real, evenImaginary + imaginary);
            (b[0], b[1]) = (evenReal - real, imaginary - evenImaginary);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void ReverseBits(T* data)
    {
        for (int i = 1, j = 0; i < half; i++)
        {
            // Counts j up with its bits reversed.
            j ^= half - (half >> (BitOperations.TrailingZeroCount(i) + 1));
            if (i < j)
            {
                (data[2 * i], data[2 * j]) = (data[2 * j], data[2 * i]);
                (data[2 * i + 1], data[2 * j + 1]) = (data[2 * j + 1], data[2 * i + 1]);
            }
        }
    }

    /// <summary>
    /// The complex FFT of points whose order is bit-reversed and whose parts are interleaved. It recurses depth-first
    /// into quarters, until a quarter fits the first-level cache.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void Transform(T* real, T* imaginary, int points)
    {
        const int CachedBytes = 16 << 10;
        if (2 * points * sizeof(T) > CachedBytes)
        {
            for (int first = 0; first < 2 * points; first += points / 2)
                Transform(real + first, imaginary + first, points / 4);
            JoinQuarters(real, imaginary, points, points / 4);
            return;
        }
        int done = BitOperations.Log2((uint)points) % 2 + 1;
        for (int i = 0; done == 2 && i < 2 * points; i += 4)
        {
            (real[i], real[i + 2]) = (real[i] + real[i + 2], real[i] - real[i + 2]);
            (imaginary[i], imaginary[i + 2]) = (imaginary[i] + imaginary[i + 2], imaginary[i] - imaginary[i + 2]);
        }
        for (; done < points; done *= 4)
            JoinQuarters(real, imaginary, points, done);
    }

    /// <summary>
    /// The radix-4 butterflies: they join each four neighbouring DFTs of <paramref name="quarter"/> points into one.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void JoinQuarters(T* real, T* imaginary, nint points, nint quarter)
    {
        nint one = 2 * quarter, two = 2 * one, three = one + two, step = half / quarter;
        for (nint group = 0; group < 2 * points; group += 4 * one)
        {
            T* x = real + group, y = imaginary + group;
            for (nint turn = 0; turn < half; turn += step, x += 2, y += 2)
            {
                // In bit-reversed order the second quarter holds the points 4n + 2, and the third 4n + 1.
                (T bx, T by) = MultiplyByTwiddle(x[one], y[one], twiddles + 2 * turn);
                (T cx, T cy) = MultiplyByTwiddle(x[two], y[two], twiddles + turn);
                (T dx, T dy) = MultiplyByTwiddle(x[three], y[three], twiddles + 3 * turn);
                T sumX = x[0] + bx, sumY = y[0] + by, differenceX = x[0] - bx, differenceY = y[0] - by;
                T oddSumX = cx + dx, oddSumY = cy + dy, oddDifferenceX = cx - dx, oddDifferenceY = cy - dy;
                (x[0], y[0]) = (sumX + oddSumX, sumY + oddSumY);
                (x[one], y[one]) = (differenceX + oddDifferenceY, differenceY - oddDifferenceX);
                (x[two], y[two]) = (sumX - oddSumX, sumY - oddSumY);
                (x[three], y[three]) = (differenceX - oddDifferenceY, differenceY + oddDifferenceX);
            }
        }
    }
}

/// <summary>For each size K that has been asked for: cos and sin of -2 pi k / K in turn, for k below K.</summary>
file static unsafe class Twiddles
{
    private static readonly float[]?[] Tables = new float[32][];

    public static float* For(int size)
    {
        ref float[]? table = ref Tables[BitOperations.Log2((uint)size)];
        if (table is null)
        {
            float[] made = GC.AllocateUninitializedArray<float>(2 * size, pinned: true);
            for (int k = 0; k < size; k++)
            {
                (double sin, double cos) = double.SinCosPi(-2.0 * k / size);
                (made[2 * k], made[2 * k + 1]) = ((float)cos, (float)sin);
            }
            Interlocked.CompareExchange(ref table, made, null);
        }
        return (float*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(table));
    }
}
