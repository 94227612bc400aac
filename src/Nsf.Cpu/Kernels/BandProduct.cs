using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The two products of a <see cref="BandMatrix"/> with one frame. Their arrays of bins and of bands come from
/// <see cref="Padded"/>, so that a vector may run past the end.
/// </summary>
internal readonly unsafe struct BandProduct<T>
    where T : unmanaged, IFloats<T>
{
    private readonly float* lower, upper;
    private readonly int* firstBins;
    private readonly int bands;

    // Ones and then zeros, a vector of each: a load from the right place masks all but the first lanes.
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

    /// <summary>Zeros, with a vector to spare.</summary>
    public static float* Padded(int length, Scratch scratch) => scratch.TakeZeros(length + T.Width);

    /// <summary>From bins to bands, which are <paramref name="stride"/> floats apart. It adds to them.</summary>
    [MethodImpl(Jit.Optimize)]
    public void AddPooled(float* bins, float* target, nint stride = 1)
    {
        T rising = 0f;
        for (int band = 0; band <= bands; band++)
        {
            // These bins end the band below, and begin this one.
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

    /// <summary>From bands, which are <paramref name="stride"/> floats apart, to bins.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Spread(float* source, float* bins, nint stride = 1)
    {
        T below = 0f;
        for (int band = 0; band < bands; band++)
        {
            // What the last vector writes beyond these bins, the next band's overwrite.
            T own = source[band * stride];
            for (int k = firstBins[band], end = firstBins[band + 1]; k < end; k += T.Width)
                T.MultiplyAdd(own, T.Load(upper + k), below * T.Load(lower + k)).Store(bins + k);
            below = own;
        }
    }
}
