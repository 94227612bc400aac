using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Multiplies one frame by a <see cref="BandMatrix"/>, from bins to bands or from bands to bins. The arrays of bins and
/// of bands come from <see cref="Padded"/>, so that a vector may run past the end.
/// </summary>
internal readonly unsafe struct BandProduct<T>
    where T : unmanaged, IFloats<T>
{
    private readonly float* lower, upper;
    private readonly int* firstBins;
    private readonly int bands;

    // A vector of ones and then one of zeros. Loading from n floats before the zeros gives a mask of the first n lanes.
    private readonly float* ramp;

    public BandProduct(in BandMatrix matrix, Scratch scratch)
    {
        (int bins, bands) = (matrix.Bins, matrix.Bands);
        float* packed = matrix.Packed.Start();
        lower = Padded(bins, scratch);
        upper = Padded(bins, scratch);
        new Span<float>(packed, bins).CopyTo(new Span<float>(lower, bins));
        new Span<float>(packed + bins, bins).CopyTo(new Span<float>(upper, bins));
        firstBins = (int*)scratch.Take(bands + 2);
        for (int band = 0; band < bands + 2; band++)
            firstBins[band] = (int)packed[3 * bins + band];
        ramp = scratch.TakeZeros(2 * T.Width);
        new Span<float>(ramp, T.Width).Fill(1);
    }

    /// <summary>Takes a zeroed array from the scratch space, with one vector of padding at its end.</summary>
    public static float* Padded(int length, Scratch scratch) => scratch.TakeZeros(length + T.Width);

    /// <summary>
    /// Pools bins into bands, and adds the results to targets <paramref name="stride"/> floats apart.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public void AddPooled(float* bins, float* target, nint stride = 1)
    {
        T rising = 0f;
        for (int band = 0; band <= bands; band++)
        {
            // These bins lie on the falling side of the band below, and on the rising side of this one.
            T below = rising;
            rising = 0f;
            for (int k = firstBins[band], end = firstBins[band + 1]; k < end; k += T.Width)
            {
                T values = T.Load(bins + k);
                if (end - k < T.Width)
                    values = T.IfLess(0f, T.Load(ramp + T.Width - (end - k)), values, 0f);
                below = T.MultiplyAdd(values, T.Load(lower + k), below);
                rising = T.MultiplyAdd(values, T.Load(upper + k), rising);
            }
            if (band > 0)
                target[(band - 1) * stride] += T.Sum(below);
        }
    }

    /// <summary>Interpolates bands, which are <paramref name="stride"/> floats apart, to bins.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Spread(float* source, float* bins, nint stride = 1)
    {
        T below = 0f;
        for (int band = 0; band < bands; band++)
        {
            // The last vector may write past this band's bins, but the next band overwrites those floats.
            T own = source[band * stride];
            for (int k = firstBins[band], end = firstBins[band + 1]; k < end; k += T.Width)
                T.MultiplyAdd(own, T.Load(upper + k), below * T.Load(lower + k)).Store(bins + k);
            below = own;
        }
    }
}
