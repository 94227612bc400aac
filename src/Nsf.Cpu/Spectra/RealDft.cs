using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// DFTs of real frames, one frame in each lane of a vector. A frame of K samples is taken as K / 2 complex ones, and a
/// spectrum is K / 2 + 1 pairs of real and imaginary parts. So the data and the spare room are K + 2 vectors each.
/// </summary>
internal readonly unsafe struct RealDft<T>(int size)
    where T : unmanaged, IFloats<T>
{
    private readonly ComplexDft<T> packed = new(size / 2);
    private readonly float* twiddles = DftTables.Of<Twiddles>(size);

    /// <summary>The samples become their spectrum.</summary>
    [MethodImpl(Jit.Inline)]
    public void Forward(T* data, T* spare)
    {
        packed.Forward(data, spare);
        (spare[size], spare[size + 1]) = (spare[0], spare[1]);
        Split(spare, data, direction: 1, scale: 0.5f);
    }

    /// <summary>The bins of a Hermitian spectrum become its inverse DFT, without 1 / K.</summary>
    [MethodImpl(Jit.Inline)]
    public void Inverse(T* data, T* spare)
    {
        data[1] = data[size + 1] = 0f;
        Split(data, spare, direction: -1, scale: 1);
        packed.Inverse(spare, data);
    }

    /// <summary>
    /// Converts between the frame's spectrum and the half-size DFT of its even and odd samples packed as complex
    /// numbers. The direction is 1 towards the spectrum, and -1 back.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void Split(T* source, T* target, float direction, float scale)
    {
        (T cosScale, T sinScale) = (direction * scale, scale);
        float* twiddle = twiddles;
        for (T* a = source, b = source + size, c = target, d = target + size; a <= b; a += 2, b -= 2, c += 2, d -= 2)
        {
            T evenReal = a[0] + b[0], evenImaginary = a[1] - b[1], oddReal = a[1] + b[1], oddImaginary = b[0] - a[0];
            T cos = cosScale * *twiddle++, sin = sinScale * *twiddle++;
            T real = T.MultiplySubtract(oddImaginary, sin, oddReal * cos);
            T imaginary = T.MultiplyAdd(oddReal, sin, oddImaginary * cos);
            (c[0], c[1]) = (T.MultiplyAdd(evenReal, sinScale, real), T.MultiplyAdd(evenImaginary, sinScale, imaginary));
            (d[0], d[1]) = (evenReal * sinScale - real, T.MultiplySubtract(evenImaginary, sinScale, imaginary));
        }
    }
}

/// <summary>The cosine and the sine of -2 pi k / K, for k up to K / 4.</summary>
file struct Twiddles : IDftTable
{
    public static IEnumerable<float> For(int size)
    {
        for (int k = 0; k <= size / 4; k++)
        {
            (double sin, double cos) = double.SinCosPi(-2.0 * k / size);
            yield return (float)cos;
            yield return (float)sin;
        }
    }
}
