using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// DFTs of real frames, one frame in each lane of a vector, so that a plain radix-2 FFT is fully vectorised. A frame
/// of K samples is taken as K / 2 complex ones, and a spectrum is K / 2 + 1 pairs of real and imaginary parts.
/// </summary>
internal readonly unsafe struct RealDft<T>
    where T : unmanaged, IFloats<T>
{
    private readonly int half;

    // cos and sin of -2 pi k / K in turn, for k up to K / 2.
    private readonly float* twiddles;

    public RealDft(int size, Scratch shared)
    {
        half = size / 2;
        twiddles = shared.Take(size + 2);
        for (int k = 0; k <= half; k++)
        {
            (double sin, double cos) = double.SinCosPi(-(double)k / half);
            (twiddles[2 * k], twiddles[2 * k + 1]) = ((float)cos, (float)sin);
        }
    }

    /// <summary>In place: K samples, with room for two more, become their spectrum.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Forward(T* data)
    {
        Transform(data, 1);
        (data[2 * half], data[2 * half + 1]) = (data[0], data[1]);
        Untangle(data, 1, 0.5f);
    }

    /// <summary>In place: the inverse DFT, without 1 / K, of the Hermitian spectrum that has these bins.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Inverse(T* data)
    {
        data[1] = data[2 * half + 1] = 0f;
        Untangle(data, -1, 1);
        Transform(data, -1);
    }

    /// <summary>Between the DFT of the even and odd samples, packed as complex numbers, and the frame's.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Untangle(T* data, float direction, float scale)
    {
        for (int k = 0; k <= half / 2; k++)
        {
            T* a = data + 2 * k, b = data + 2 * (half - k);
            T evenReal = (a[0] + b[0]) * scale, evenImaginary = (a[1] - b[1]) * scale;
            T oddReal = (a[1] + b[1]) * scale, oddImaginary = (b[0] - a[0]) * scale;
            T cos = twiddles[2 * k] * direction, sin = twiddles[2 * k + 1];
            T real = oddReal * cos - oddImaginary * sin, imaginary = oddReal * sin + oddImaginary * cos;
            (a[0], a[1]) = (evenReal + real, evenImaginary + imaginary);
            (b[0], b[1]) = (evenReal - real, imaginary - evenImaginary);
        }
    }

    /// <summary>The complex FFT of K / 2 points: forward for a direction of 1, inverse for -1.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Transform(T* data, float direction)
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
        for (nint span = 1, stride = 2 * half; span < half; span *= 2, stride /= 2)
        {
            for (T* group = data; group < data + 2 * half; group += 4 * span)
            {
                float* twiddle = twiddles;
                for (T* a = group, b = group + 2 * span; a < group + 2 * span; a += 2, b += 2, twiddle += stride)
                {
                    T cos = twiddle[0], sin = twiddle[1] * direction, aReal = a[0], aImaginary = a[1];
                    T real = b[0] * cos - b[1] * sin, imaginary = T.MultiplyAdd(b[0], sin, b[1] * cos);
                    (a[0], a[1]) = (aReal + real, aImaginary + imaginary);
                    (b[0], b[1]) = (aReal - real, aImaginary - imaginary);
                }
            }
        }
    }
}
