using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Multiplies one frame by a <see cref="BandMatrix"/>, from bins to bands or from bands to bins. It first lays out the
/// weights of each direction as whole vectors, in the order that they are used. The arrays of bins come from
/// <see cref="Padded"/>, and are finite to the end of their last vector.
/// </summary>
internal readonly unsafe struct BandProduct<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The bands that are pooled together.</summary>
    private const int Group = 4;

    private readonly int bands, vectors;

    // For each vector of bins: its first upper band, and the one past its last. Each vector's width of those bands has
    // three vectors: which of them each bin belongs to, and its weights in that band and in the one below.
    private readonly int* bandRanges;
    private readonly T* spreading;

    // For each group of bands: the first bin of each, and how many vectors of bins they all read.
    private readonly int* binRanges;
    private readonly T* pooling;

    // The bands that are being spread, with a zero before them and a vector of zeros after.
    private readonly float* padded;

    public BandProduct(in BandMatrix matrix, Scratch scratch)
    {
        (bands, vectors) = (matrix.Bands, (matrix.Bins + T.Width - 1) / T.Width);

        // A bin is in two bands at most, which bounds the vectors of weights.
        int groups = (bands + Group - 1) / Group, ranges = Product<T>.Padded(2 * vectors + (Group + 1) * groups);
        int spread = 3 * (bands / T.Width + vectors + 1), pooled = Group * (2 * vectors + groups);
        var packing = new Packing(matrix.Packed, new(T.Width), ranges + (spread + pooled) * T.Width, scratch);
        bandRanges = (int*)packing.Data;
        binRanges = bandRanges + 2 * vectors;
        spreading = (T*)(packing.Data + ranges);
        pooling = spreading + spread;
        padded = Padded(bands + 1, scratch);
        if (!packing.Begin())
            return;
        LayOutSpreading(matrix.Packed.Start(), matrix.Bins);
        LayOutPooling(matrix.Packed.Start(), matrix.Bins);
        packing.End();
    }

    /// <summary>Takes a zeroed array from the scratch space, with one vector of padding at its end.</summary>
    public static float* Padded(int length, Scratch scratch) => scratch.TakeZeros(length + T.Width);

    /// <summary>
    /// Pools bins into bands, and adds the results to targets <paramref name="stride"/> floats apart.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public void AddPooled(float* bins, float* target, nint stride = 1)
    {
        T* weights = pooling;
        int* range = binRanges;
        for (int left = bands; left > 0; left -= Group, range += Group + 1, target += Group * stride)
        {
            float* first = bins + range[0], second = bins + range[1], third = bins + range[2], fourth = bins + range[3];
            T a = 0f, b = 0f, c = 0f, d = 0f;
            for (nint k = 0, end = range[Group] * T.Width; k < end; k += T.Width, weights += Group)
            {
                a.AddProduct(T.Load(first + k), weights[0]);
                b.AddProduct(T.Load(second + k), weights[1]);
                c.AddProduct(T.Load(third + k), weights[2]);
                d.AddProduct(T.Load(fourth + k), weights[3]);
            }
            Vector128<float> sums = Sse3.IsSupported
                ? Sse3.HorizontalAdd(Sse3.HorizontalAdd(T.Fold(a), T.Fold(b)), Sse3.HorizontalAdd(T.Fold(c), T.Fold(d)))
                : Vector128.Create(T.Sum(a), T.Sum(b), T.Sum(c), T.Sum(d));
            if (stride == 1 && left >= Group)
            {
                (Vector128.Load(target) + sums).Store(target);
                continue;
            }
            for (int band = 0; band < Math.Min(left, Group); band++)
                target[band * stride] += sums[band];
        }
    }

    /// <summary>Interpolates bands, which are <paramref name="stride"/> floats apart, to bins.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Spread(float* source, float* bins, nint stride = 1)
    {
        float* values = padded + 1;
        if (stride == 1)
            new Span<float>(source, bands).CopyTo(new Span<float>(values, bands));
        for (float* value = values, end = values + bands; stride > 1 && value < end; source += stride)
            *value++ = *source;

        T* table = spreading;
        for (int* range = bandRanges, last = binRanges; range < last; range += 2, bins += T.Width)
        {
            T sum = 0f;
            float* band = values + range[0], end = values + range[1];
            do
            {
                sum.AddProduct(T.Permute(T.Load(band - 1), table[0]), table[1]);
                sum.AddProduct(T.Permute(T.Load(band), table[0]), table[2]);
                table += 3;
            }
            while ((band += T.Width) < end);
            sum.Store(bins);
        }
    }

    /// <summary>The weights of one band in a vector of bins.</summary>
    [MethodImpl(Jit.Inline)]
    private static T WeightsOf(float* packed, int bins, int firstBin, int band)
    {
        float* lower = packed + firstBin;
        int left = bins - firstBin;
        T distance = T.Load(lower + 2 * bins, left) - band;
        T weights = T.IfLess(distance, 1f, T.Load(lower + bins, left), T.Load(lower, left));
        return T.IfLess(distance, 0f, 0f, T.IfLess(1f, distance, 0f, weights));
    }

    [MethodImpl(Jit.Optimize)]
    private void LayOutSpreading(float* packed, int bins)
    {
        float* upperBands = packed + 2 * bins;
        T* table = spreading;
        for (int vector = 0, k = 0; vector < vectors; vector++, k += T.Width)
        {
            int first = (int)upperBands[k], last = (int)upperBands[Math.Min(k + T.Width, bins) - 1];
            (bandRanges[2 * vector], bandRanges[2 * vector + 1]) = (first, last + 1);
            for (int band = first; band <= last; band += T.Width, table += 3)
            {
                T place = T.Load(upperBands + k, bins - k) - band, lane = T.Clamp(place, 0f, T.Width - 1);
                T isHere = T.IfLess(place, lane, 0f, T.IfLess(lane, place, 0f, 1f));
                table[0] = T.ToIntegers(lane);
                table[1] = T.Load(packed + k, bins - k) * isHere;
                table[2] = T.Load(packed + bins + k, bins - k) * isHere;
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void LayOutPooling(float* packed, int bins)
    {
        float* firstBins = packed + 3 * bins;
        T* weights = pooling;
        int* range = binRanges;
        for (int first = 0; first < bands; first += Group, range += Group + 1)
        {
            int count = 0;
            for (int band = first; band < Math.Min(first + Group, bands); band++)
                count = Math.Max(count, ((int)(firstBins[band + 2] - firstBins[band]) + T.Width - 1) / T.Width);
            range[Group] = count;

            // A band near the top starts early, so that it reads no further than the last vector.
            for (int i = 0; i < Group; i++)
                range[i] = Math.Min((int)firstBins[Math.Min(first + i, bands)], (vectors - count) * T.Width);
            for (int i = 0; i < Group * count; i++)
                *weights++ = WeightsOf(packed, bins, range[i % Group] + i / Group * T.Width, first + i % Group);
        }
    }
}
