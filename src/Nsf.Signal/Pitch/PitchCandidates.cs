using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>A frame's possible F0, or 0 Hz for unvoiced, and the evidence for it: about 1 for a steady tone.</summary>
internal readonly record struct PitchCandidate(float Hz, float Strength)
{
    /// <summary>Octaves above 1 Hz, and 0 for unvoiced.</summary>
    public float Octave { get; } = Hz > 0 ? MathF.Log2(Hz) : 0;
}

/// <summary>
/// Finds the peaks of a frame's normalised cross-correlation, which compares two windows a lag apart, one on each side
/// of the frame's centre. It ignores a change of level between them, so it holds up through onsets and endings.
/// </summary>
internal sealed class PitchCandidates
{
    public const int MostPerFrame = 16;

    // Each Hann window is this many lags long, and no shorter than the minimum. Without the minimum, a formant could
    // pass for a high F0.
    private const double WindowLags = 2.2, ShortestWindowSeconds = 0.02;

    // Every multiple of a period correlates as well as the period does, so each octave down costs this share.
    private const double OctaveCost = 0.035;
    private const double OctaveCostFreeHz = 200;

    // For each octave outside the range of most speech, a peak loses this share of what it falls short of 1. A weak
    // peak out there is more likely rumble or a formant, while a sung note's peak is near 1 and loses nothing.
    private const double SpeechLowestHz = 100, SpeechHighestHz = 400, LowCost = 0.1, HighCost = 0.5;

    // The search range is widened by this factor, because an F0 at its very edge is often measured just outside it.
    private const double RangeSlack = 1.02;

    private const double WeakestPeak = 0.1;

    // A voice above the range of speech repeats for this long. Noise in a resonance repeats for only a few periods.
    private const double PersistenceSeconds = 0.012;

    // Consecutive lags use the same window length, in groups of this many.
    private const int LagsPerWindow = 8, LagsAtOnce = 4;

    private readonly double rate, lowestHz, highestHz;
    private readonly int shortestLag, longestLag;
    private readonly float[][] windows;
    private readonly float[] frame;
    private readonly double[] correlation;
    private readonly PitchCandidate[] found = new PitchCandidate[MostPerFrame];
    private int count;

    public PitchCandidates(int rate, double lowestHz, double highestHz)
    {
        (this.rate, this.lowestHz, this.highestHz) = (rate, lowestHz, highestHz);
        (shortestLag, longestLag) = ((int)(rate / highestHz / RangeSlack), (int)(rate / lowestHz * RangeSlack) + 1);
        int lags = longestLag + 3;
        correlation = new double[(lags + LagsAtOnce - 1) & -LagsAtOnce];
        windows = [.. Enumerable.Range(0, lags / LagsPerWindow + 1).Select(WindowOfGroup)];
        frame = new float[windows[^1].Length + lags + 2 + LagsAtOnce];
    }

    /// <summary>
    /// The candidates of the frame at a sample: the unvoiced one first, then the strongest voiced ones.
    /// </summary>
    public PitchCandidate[] At(float[] samples, int centre, float unvoicedStrength)
    {
        found[0] = new PitchCandidate(0, unvoicedStrength);
        count = 1;
        if (unvoicedStrength <= 1)
        {
            CutFrame(samples, centre);
            for (int lag = 0; lag < correlation.Length; lag += LagsAtOnce)
                CorrelateFrom(lag);
            CollectPeaks();
        }
        return found[..count];
    }

    /// <summary>
    /// The correlation about a sample at the whole lag nearest to an F0's period. For a high F0 it is the least of
    /// those at several periods.
    /// </summary>
    public double Correlation(float[] samples, int centre, double hz)
    {
        CutFrame(samples, centre);
        double least = Correlate((int)Math.Round(rate / hz)), longest = Math.Min(PersistenceSeconds * rate, longestLag);
        for (int periods = 2; hz > SpeechHighestHz && periods * rate / hz <= longest; periods++)
            least = Math.Min(least, Correlate((int)Math.Round(periods * rate / hz)));
        return least;
    }

    /// <summary>The Hann window for a group of lags. Its length is a multiple of every SIMD vector width.</summary>
    private float[] WindowOfGroup(int group)
    {
        const int WidestVector = 16;
        double length = Math.Max(ShortestWindowSeconds * rate, WindowLags * LagsPerWindow * (group + 0.5));
        return [.. Windows.InnerHann((int)Math.Round(length / WidestVector) * WidestVector).Select(w => (float)w)];
    }

    private void CutFrame(float[] samples, int centre)
    {
        int start = centre - frame.Length / 2;
        Array.Clear(frame);
        Vectors.Clamped(samples, start, start + frame.Length).CopyTo(frame.AsSpan(Math.Clamp(-start, 0, frame.Length)));
    }

    private double Correlate(int lag)
    {
        CorrelateFrom(lag & -LagsAtOnce);
        return correlation[lag];
    }

    /// <summary>
    /// Sets the correlation at four lags. From one lag to the next, the two windows take turns to move outwards by a
    /// sample. So there are five places, a to e, and each lag compares two that follow each other.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CorrelateFrom(int lag)
    {
        float[] weights = windows[lag / LagsPerWindow];
        (int early, int isOdd) = Math.DivRem(frame.Length - weights.Length - lag, 2);
        (int moving, int other, int step) = isOdd == 0 ? (early, early + lag, -1) : (early + lag, early, 1);
        ref float window = ref weights[0], first = ref frame[moving], second = ref frame[other];
        Vector<float> ab = default, bc = default, cd = default, de = default;
        Vector<float> aa = default, bb = default, cc = default, dd = default, ee = default;
        for (nint i = 0; i < weights.Length; i += Vector<float>.Count)
        {
            Vector<float> w = Load(ref window, i), a = Load(ref first, i), b = Load(ref second, i);
            (aa, ab) = (Vector.MultiplyAddEstimate(w * a, a, aa), Vector.MultiplyAddEstimate(w * a, b, ab));
            a = Load(ref first, i + step);
            (bb, bc) = (Vector.MultiplyAddEstimate(w * b, b, bb), Vector.MultiplyAddEstimate(w * b, a, bc));
            b = Load(ref second, i - step);
            (cc, cd) = (Vector.MultiplyAddEstimate(w * a, a, cc), Vector.MultiplyAddEstimate(w * a, b, cd));
            a = Load(ref first, i + 2 * step);
            (dd, de) = (Vector.MultiplyAddEstimate(w * b, b, dd), Vector.MultiplyAddEstimate(w * b, a, de));
            ee = Vector.MultiplyAddEstimate(w * a, a, ee);
        }
        (double rootB, double rootC, double rootD) = (Root(bb), Root(cc), Root(dd));
        correlation[lag] = Ratio(ab, Root(aa) * rootB);
        correlation[lag + 1] = Ratio(bc, rootB * rootC);
        correlation[lag + 2] = Ratio(cd, rootC * rootD);
        correlation[lag + 3] = Ratio(de, rootD * Root(ee));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<float> Load(ref float start, nint at) => Vector.LoadUnsafe(ref Unsafe.Add(ref start, at));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Root(Vector<float> squares) => Math.Sqrt(Vector.Sum(squares));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Ratio(Vector<float> products, double norms) => norms > 0 ? Vector.Sum(products) / norms : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CollectPeaks()
    {
        double[] r = correlation;
        double sum = 0;
        for (int lag = 2; lag <= longestLag; lag++)
        {
            sum += r[lag - 1];
            if (!(lag >= shortestLag && r[lag] > WeakestPeak && r[lag] > r[lag - 1] && r[lag] >= r[lag + 1]))
                continue;
            double offset = 0.5 * (r[lag + 1] - r[lag - 1]) / (2 * r[lag] - r[lag - 1] - r[lag + 1]);
            double hz = rate / (lag + offset), height = Math.Min(1, Quartic(r.AsSpan(lag - 2, 5), offset));
            // A slow drift raises the correlation at all short lags. As in YIN (de Cheveigne and Kawahara, 2002), a
            // peak counts only for what it stands above their mean.
            double mean = Math.Clamp((sum + 1) / lag, 0, 0.999), strength = Strength(hz, (height - mean) / (1 - mean));
            if (hz >= lowestHz / RangeSlack && hz <= highestHz * RangeSlack && strength > 0)
                Keep(new PitchCandidate((float)hz, (float)strength));
        }
    }

    private static double Strength(double hz, double height)
    {
        double doubt = Math.Max(LowCost * Math.Log2(SpeechLowestHz / hz), HighCost * Math.Log2(hz / SpeechHighestHz));
        return (height - Math.Max(0, doubt) * (1 - height)) * (1 + OctaveCost * Math.Log2(hz / OctaveCostFreeHz));
    }

    /// <summary>
    /// Interpolates a peak with the quartic through five values at -2 to 2. A parabola would understate the sharp peaks
    /// of a bright voice.
    /// </summary>
    private static double Quartic(ReadOnlySpan<double> y, double x)
    {
        double first = (y[3] - y[1]) / 2, second = y[3] - 2 * y[2] + y[1];
        double third = (y[4] - y[0]) / 2 - 2 * first, fourth = y[4] - 2 * y[2] + y[0] - 4 * second;
        return y[2] + x * (first + x * second / 2 + (x * x - 1) * (third / 6 + x * fourth / 24));
    }

    private void Keep(PitchCandidate candidate)
    {
        if (count < found.Length)
        {
            found[count++] = candidate;
            return;
        }
        int weakest = 1;
        for (int i = 2; i < count; i++)
            weakest = found[i].Strength < found[weakest].Strength ? i : weakest;
        if (candidate.Strength > found[weakest].Strength)
            found[weakest] = candidate;
    }
}
