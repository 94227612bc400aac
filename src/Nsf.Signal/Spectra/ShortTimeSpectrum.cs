using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>What a frame holds where it reaches beyond the signal.</summary>
internal enum Padding
{
    Zeros,

    /// <summary>The signal mirrored about its end sample, which is not repeated.</summary>
    Reflected,
}

/// <summary>The DFT of one windowed frame at a time. It holds scratch space, so each thread needs its own.</summary>
internal sealed class ShortTimeSpectrum(double[] window, int dftSize, Padding padding)
{
    private const int BlockSamples = 1 << 14;

    private readonly RealFft fft = new(dftSize);
    private readonly double[] frame = new double[window.Length];
    private readonly Complex[] spectrum = new Complex[dftSize / 2 + 1];

    // The part of a source that was read last.
    private float[] held = [];
    private ISampleSource? heldSource;
    private int heldStart, heldCount;

    public int Bins => spectrum.Length;

    /// <summary>The spectrum of the frame centred on a sample. It is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<Complex> At(ReadOnlySpan<float> samples, int centre)
    {
        (int n, int t) = (0, centre - frame.Length / 2);
        if (t >= 0 && t <= samples.Length - frame.Length)
        {
            for (; n <= frame.Length - Vector<float>.Count; n += Vector<float>.Count, t += Vector<float>.Count)
            {
                Vector.Widen(new Vector<float>(samples[t..]), out Vector<double> low, out Vector<double> high);
                (new Vector<double>(window, n) * low).CopyTo(frame, n);
                (new Vector<double>(window, n + Vector<double>.Count) * high).CopyTo(frame, n + Vector<double>.Count);
            }
        }
        for (; n < frame.Length; n++, t++)
            frame[n] = window[n] * ((uint)t < (uint)samples.Length ? samples[t] : PaddingAt(samples, t));
        fft.Forward(frame, spectrum);
        return spectrum;
    }

    /// <summary>
    /// The same spectrum from a source, which is read a block at a time. Ask for frames in rising order.
    /// </summary>
    public ReadOnlySpan<Complex> At(ISampleSource source, int centre)
    {
        // A whole window on each side holds all that reflected padding may need.
        int from = Math.Clamp(centre - frame.Length, 0, source.Length);
        int end = (int)Math.Clamp((long)centre + frame.Length, from, source.Length);
        if (!ReferenceEquals(source, heldSource) || from < heldStart || end > heldStart + heldCount)
        {
            (heldSource, heldStart) = (source, from);
            heldCount = Math.Min(BlockSamples + 2 * frame.Length, source.Length - from);
            if (held.Length < heldCount)
                held = new float[heldCount];
            source.Read(heldStart, held.AsSpan(0, heldCount));
        }
        return At(held.AsSpan(0, heldCount), centre - heldStart);
    }

    private float PaddingAt(ReadOnlySpan<float> samples, int t)
    {
        if (padding == Padding.Zeros || samples.IsEmpty)
            return 0;
        int period = Math.Max(1, 2 * (samples.Length - 1)), folded = Math.Abs(t) % period;
        return samples[Math.Min(folded, period - folded)];
    }
}
