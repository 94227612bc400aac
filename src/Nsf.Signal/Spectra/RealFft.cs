using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Pair = System.Runtime.Intrinsics.Vector128<double>;
using Two = System.Runtime.Intrinsics.Vector256<double>;

namespace Nsf.Signal;

/// <summary>
/// The DFT of a real signal, in double precision: a radix-4 Stockham transform of half the size, on even and odd
/// samples packed as (real, imaginary) pairs. An instance holds scratch space, so each thread needs its own.
/// </summary>
internal sealed class RealFft
{
    public const int SmallestSize = 4;

    /// <summary>The roots of the sizes up to 65,536, by log2 of the size. They take longer than a transform.</summary>
    private static readonly Pair[]?[] KnownRoots = new Pair[]?[17];

    private readonly Pair[] roots; // exp(-2 pi i k / Size)
    private readonly Pair[] front, back;

    public RealFft(int size)
    {
        if (size < SmallestSize || !BitOperations.IsPow2(size))
            throw new ArgumentException($"A DFT size is a power of two from {SmallestSize}, not {size}.", nameof(size));
        Size = size;
        int log = BitOperations.Log2((uint)size);
        roots = log < KnownRoots.Length ? KnownRoots[log] ??= RootsOf(size) : RootsOf(size);
        front = new Pair[size / 2];
        back = new Pair[size / 2];
    }

    public int Size { get; }
    public int Bins => Size / 2 + 1;

    /// <summary>The smallest transform size that holds the given number of samples.</summary>
    public static int SizeFor(double samples) =>
        (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(SmallestSize, Math.Ceiling(samples)));

    /// <summary>The unnormalised DFT, [Bins], of a signal padded with zeros to Size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(ReadOnlySpan<double> signal, Span<Complex> spectrum)
    {
        Span<double> packed = MemoryMarshal.Cast<Pair, double>(front.AsSpan());
        signal.CopyTo(packed);
        packed[signal.Length..].Clear();
        Pair[] z = Transform();
        Span<Pair> bins = MemoryMarshal.Cast<Complex, Pair>(spectrum);
        for (int k = 0, half = z.Length; k <= half / 2; k++)
        {
            Pair a = z[k], b = Conjugate(z[(half - k) & (half - 1)]);
            Pair even = (a + b) * 0.5, odd = Multiply(TimesMinusI(a - b), roots[k]) * 0.5;
            bins[k] = even + odd;
            bins[half - k] = Conjugate(even - odd);
        }
    }

    /// <summary>The signal, [Size], whose DFT is the spectrum, [Bins]. Its first and last bins must be real.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Inverse(ReadOnlySpan<Complex> spectrum, Span<double> signal)
    {
        // The inverse transform is the conjugate of the forward transform of the conjugate.
        ReadOnlySpan<Pair> bins = MemoryMarshal.Cast<Complex, Pair>(spectrum);
        int half = front.Length;
        for (int k = 0; k <= half / 2; k++)
        {
            Pair a = Conjugate(bins[k]), b = bins[half - k];
            Pair even = a + b, odd = Multiply(TimesMinusI(a - b), roots[k]);
            front[(half - k) & (half - 1)] = Conjugate(even - odd);
            front[k] = even + odd;
        }
        Pair[] z = Transform();
        Span<Pair> pairs = MemoryMarshal.Cast<double, Pair>(signal);
        Pair scale = Vector128.Create(1.0 / Size, -1.0 / Size);
        for (int n = 0; n < z.Length; n++)
            pairs[n] = z[n] * scale;
    }

    private static Pair[] RootsOf(int size)
    {
        var roots = new Pair[size];
        for (int k = 0; k < size; k++)
        {
            (double sin, double cos) = double.SinCosPi(-2.0 * k / size);
            roots[k] = Vector128.Create(cos, sin);
        }
        return roots;
    }

    /// <summary>Transforms <see cref="front"/>, and returns whichever buffer the result ends in.</summary>
    private Pair[] Transform()
    {
        (Pair[] from, Pair[] to) = (front, back);
        int stride = 1;
        for (; 4 * stride <= from.Length; stride *= 4)
        {
            if (stride > 1 && Vector256.IsHardwareAccelerated)
                Radix4InTwos(from, to, stride);
            else
                Radix4(from, to, stride);
            (from, to) = (to, from);
        }
        if (stride < from.Length)
            Radix2(from);
        return from;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Radix4(Pair[] from, Pair[] to, int stride)
    {
        int quarter = from.Length / 4;
        for (int first = 0; first < quarter; first += stride)
        {
            Pair w1 = roots[2 * first], w2 = roots[4 * first], w3 = roots[6 * first];
            for (int i = first, o = 4 * first; i < first + stride; i++, o++)
            {
                Pair a = from[i], b = from[i + quarter], c = from[i + 2 * quarter], d = from[i + 3 * quarter];
                Pair sum = a + c, difference = a - c, otherSum = b + d, turned = TimesMinusI(b - d);
                to[o] = sum + otherSum;
                to[o + stride] = Multiply(difference + turned, w1);
                to[o + 2 * stride] = Multiply(sum - otherSum, w2);
                to[o + 3 * stride] = Multiply(difference - turned, w3);
            }
        }
    }

    /// <summary>The same pass, with the same roundings, on two neighbouring values at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Radix4InTwos(Pair[] from, Pair[] to, int stride)
    {
        Span<Two> input = MemoryMarshal.Cast<Pair, Two>(from.AsSpan());
        Span<Two> output = MemoryMarshal.Cast<Pair, Two>(to.AsSpan());
        (int quarter, int run) = (input.Length / 4, stride / 2);
        for (int first = 0; first < quarter; first += run)
        {
            Two w1 = Vector256.Create(roots[4 * first]), w2 = Vector256.Create(roots[8 * first]);
            Two w3 = Vector256.Create(roots[12 * first]);
            for (int i = first, o = 4 * first; i < first + run; i++, o++)
            {
                Two a = input[i], b = input[i + quarter], c = input[i + 2 * quarter], d = input[i + 3 * quarter];
                Two sum = a + c, difference = a - c, otherSum = b + d, turned = TimesMinusI(b - d);
                output[o] = sum + otherSum;
                output[o + run] = Multiply(difference + turned, w1);
                output[o + 2 * run] = Multiply(sum - otherSum, w2);
                output[o + 3 * run] = Multiply(difference - turned, w3);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Radix2(Pair[] values)
    {
        for (int i = 0, half = values.Length / 2; i < half; i++)
            (values[i], values[i + half]) = (values[i] + values[i + half], values[i] - values[i + half]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pair Conjugate(Pair z) => z ^ Vector128.Create(0.0, -0.0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pair TimesMinusI(Pair z) => Conjugate(Vector128.Shuffle(z, Vector128.Create(1L, 0L)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pair Multiply(Pair z, Pair w) =>
        z * Vector128.Shuffle(w, Vector128.Create(0L, 0L)) -
        TimesMinusI(z) * Vector128.Shuffle(w, Vector128.Create(1L, 1L));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Two TimesMinusI(Two z) =>
        Vector256.Shuffle(z, Vector256.Create(1L, 0L, 3L, 2L)) ^ Vector256.Create(0.0, -0.0, 0.0, -0.0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Two Multiply(Two z, Two w) =>
        z * Vector256.Shuffle(w, Vector256.Create(0L, 0L, 2L, 2L)) -
        TimesMinusI(z) * Vector256.Shuffle(w, Vector256.Create(1L, 1L, 3L, 3L));
}
