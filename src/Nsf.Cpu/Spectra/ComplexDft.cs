using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// The FFT of a power of two of complex points, one sequence in each lane of a vector. A point is a vector of real
/// parts and then one of imaginary parts. Passes of radix 4 decimate in frequency, in place, and a last pass of radix 4
/// or 8 puts the bins in order.
/// </summary>
internal readonly unsafe struct ComplexDft<T>
    where T : unmanaged, IFloats<T>
{
    private const float HalfRoot = 0.70710678f;

    private readonly nint points;

    // For each butterfly of each pass but the last: the cosine and sine of its three twiddle factors.
    private readonly float* twiddles;

    // For each butterfly of the last pass: the bin of its first output.
    private readonly int* firstBins;

    public ComplexDft(int points)
    {
        this.points = points;
        twiddles = DftTables.Of<Twiddles>(points);
        firstBins = (int*)DftTables.Of<FirstBins>(points);
    }

    /// <summary>Transforms consecutive sequences into a target, and overwrites them.</summary>
    [MethodImpl(Jit.Inline)]
    public void Forward(T* source, T* target, nint sequences = 1) => Transform(source, target, sequences, real: 0);

    /// <summary>The inverse, without its scale. It is the forward DFT with the two parts exchanged.</summary>
    [MethodImpl(Jit.Inline)]
    public void Inverse(T* source, T* target, nint sequences = 1) => Transform(source, target, sequences, real: 1);

    [MethodImpl(Jit.Inline)]
    private static void StoreRotated(T x, T y, float* twiddle, T* real, T* imaginary)
    {
        T cos = twiddle[0], sin = twiddle[1];
        *real = T.MultiplySubtract(y, sin, x * cos);
        *imaginary = T.MultiplyAdd(x, sin, y * cos);
    }

    /// <summary>Splits the DFT of each four quarters into four DFTs, of the bins 4k, 4k + 1 and so on.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void SplitInFour(T* x, T* y, T* end, nint quarter, float* twiddles)
    {
        nint one = 2 * quarter, two = 2 * one, three = one + two;
        for (float* last = twiddles + 6 * quarter; x < end; x += three, y += three)
        {
            for (float* w = twiddles; w < last; w += 6, x += 2, y += 2)
            {
                T ax = x[0], cx = x[two], bx = x[one], dx = x[three];
                (ax, cx, bx, dx) = (ax + cx, ax - cx, bx + dx, bx - dx);
                T ay = y[0], cy = y[two], by = y[one], dy = y[three];
                (ay, cy, by, dy) = (ay + cy, ay - cy, by + dy, by - dy);
                (x[0], y[0]) = (ax + bx, ay + by);
                StoreRotated(cx + dy, cy - dx, w, x + one, y + one);
                StoreRotated(ax - bx, ay - by, w + 2, x + two, y + two);
                StoreRotated(cx - dy, cy + dx, w + 4, x + three, y + three);
            }
        }
    }

    /// <summary>Stores the DFT of four points, with its bins a step apart.</summary>
    [MethodImpl(Jit.Inline)]
    private static void StoreFour(T ax, T ay, T bx, T by, T cx, T cy, T dx, T dy, T* x, T* y, nint step)
    {
        (ax, cx, bx, dx) = (ax + cx, ax - cx, bx + dx, bx - dx);
        (x[0], x[2 * step]) = (ax + bx, ax - bx);
        (ay, cy, by, dy) = (ay + cy, ay - cy, by + dy, by - dy);
        (y[0], y[2 * step]) = (ay + by, ay - by);
        (x[step], x[3 * step]) = (cx + dy, cx - dy);
        (y[step], y[3 * step]) = (cy - dx, cy + dx);
    }

    [MethodImpl(Jit.Optimize)]
    private void EndWithFours(T* x, T* y, T* end, T* real, T* imaginary)
    {
        nint step = points / 2;
        for (int* last = firstBins + points / 4; x < end; real += 4 * step, imaginary += 4 * step)
        {
            for (int* bin = firstBins; bin < last; bin++, x += 8, y += 8)
                StoreFour(x[0], y[0], x[2], y[2], x[4], y[4], x[6], y[6], real + 2 * *bin, imaginary + 2 * *bin, step);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void EndWithEights(T* x, T* y, T* end, T* real, T* imaginary)
    {
        nint step = points / 2;
        for (int* last = firstBins + points / 8; x < end; real += 4 * step, imaginary += 4 * step)
        {
            for (int* bin = firstBins; bin < last; bin++, x += 16, y += 16)
            {
                // The sums of the two halves give the even bins, and their rotated differences the odd ones.
                T* u = real + 2 * *bin, v = imaginary + 2 * *bin;
                StoreFour(
                    x[0] + x[8], y[0] + y[8], x[2] + x[10], y[2] + y[10], x[4] + x[12], y[4] + y[12], x[6] + x[14],
                    y[6] + y[14], u, v, step);
                T bx = (x[2] - x[10]) * HalfRoot, by = (y[2] - y[10]) * HalfRoot;
                T dx = (x[6] - x[14]) * -HalfRoot, dy = (y[6] - y[14]) * -HalfRoot;
                StoreFour(
                    x[0] - x[8], y[0] - y[8], bx + by, by - bx, y[4] - y[12], x[12] - x[4], dx - dy, dx + dy,
                    u + step / 2, v + step / 2, step);
            }
        }
    }

    /// <param name="source">The points.</param>
    /// <param name="target">Gets the bins.</param>
    /// <param name="sequences">How many follow one another.</param>
    /// <param name="real">Which of a point's two vectors is taken for the real parts.</param>
    [MethodImpl(Jit.Optimize)]
    private void Transform(T* source, T* target, nint sequences, nint real)
    {
        T* x = source + real, y = source + 1 - real, end = source + 2 * points * sequences;
        float* passTwiddles = twiddles;
        nint span = points;
        for (; span > 8; span /= 4, passTwiddles += 6 * span)
            SplitInFour(x, y, end, span / 4, passTwiddles);
        if (span == 8)
            EndWithEights(x, y, end, target + real, target + 1 - real);
        else if (span == 4)
            EndWithFours(x, y, end, target + real, target + 1 - real);
        for (; span == 2 && source < end; source += 4, target += 4)
        {
            (target[0], target[1]) = (source[0] + source[2], source[1] + source[3]);
            (target[2], target[3]) = (source[0] - source[2], source[1] - source[3]);
        }
        while (span == 1 && source < end)
            *target++ = *source++;
    }
}

file struct Twiddles : IDftTable
{
    public static IEnumerable<float> For(int points)
    {
        for (int span = points; span > 8; span /= 4)
        {
            for (int i = 0; i < span / 4 * 3; i++)
            {
                (double sin, double cos) = double.SinCosPi(-2.0 * (i / 3) * (i % 3 + 1) / span);
                yield return (float)cos;
                yield return (float)sin;
            }
        }
    }
}

/// <summary>Each is a butterfly's number with its base-4 digits reversed, as the bits of an integer.</summary>
file struct FirstBins : IDftTable
{
    public static IEnumerable<float> For(int points)
    {
        int digits = Math.Max(BitOperations.Log2((uint)points) / 2 - 1, 0);
        for (int butterfly = 0; butterfly < 1 << 2 * digits; butterfly++)
        {
            int bin = 0;
            for (int digit = 0; digit < digits; digit++)
                bin = 4 * bin + (butterfly >> 2 * digit) % 4;
            yield return BitConverter.Int32BitsToSingle(bin);
        }
    }
}
