using System.Numerics;
using System.Numerics.Tensors;

namespace Nsf.Signal;

/// <summary>
/// The short-time objective intelligibility of Taal, Hendriks, Heusdens and Jensen, IEEE Transactions on Audio,
/// Speech, and Language Processing 19(7), 2011: the correlation of third-octave envelopes over 384 ms.
/// </summary>
internal static class Stoi
{
    // The published constants.
    private const int Rate = 10000, FrameLength = 256, Hop = 128, DftSize = 512, Bands = 15, SegmentFrames = 30;
    private const double LowestCentreHz = 150, SpeechRangeDb = 40, LowestSignalToDistortionDb = -15;

    private const double Tiny = 1e-30;

    private static readonly double[] Window = Windows.InnerHann(FrameLength);
    private static readonly double Ceiling = 1 + double.Exp10(-LowestSignalToDistortionDb / 20);

    /// <summary>The STOI score, at most 1. It is null if there is less than one segment of speech.</summary>
    public static double? Measure(
        ISampleSource natural, ISampleSource synthetic, CancellationToken cancellation = default)
    {
        using var clean = SampleStore.Of(Resampler.View(natural, Rate), !natural.IsInMemory, cancellation);
        using var made = SampleStore.Of(Resampler.View(synthetic, Rate), !synthetic.IsInMemory, cancellation);
        ArgumentOutOfRangeException.ThrowIfNotEqual(made.Length, clean.Length, nameof(synthetic));
        int[] speech = SpeechFrameStarts(clean, cancellation);
        if (speech.Length <= SegmentFrames)
            return null;

        double[][] target = Envelopes(clean, speech, cancellation), heard = Envelopes(made, speech, cancellation);
        int segments = target[0].Length - SegmentFrames + 1;
        double sum = 0;
        for (int band = 0; band < Bands; band++)
        {
            cancellation.ThrowIfCancellationRequested();
            for (int first = 0; first < segments; first++)
                sum += Correlate(target[band].AsSpan(first, SegmentFrames), heard[band].AsSpan(first, SegmentFrames));
        }
        return sum / Bands / segments;
    }

    private static int[] SpeechFrameStarts(SampleStore samples, CancellationToken cancellation)
    {
        double[] energies = new double[Math.Max(0, (samples.Length - FrameLength + Hop - 1) / Hop)];
        Span<float> windowed = stackalloc float[FrameLength];
        for (int frame = 0; frame < energies.Length; frame++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadWindowed(samples, frame * Hop, windowed);
            foreach (double sample in windowed)
                energies[frame] += sample * sample;
        }
        double least = energies.DefaultIfEmpty().Max() * double.Exp10(-SpeechRangeDb / 10);
        return [.. Enumerable.Range(0, energies.Length).Where(i => energies[i] > least).Select(i => i * Hop)];
    }

    private static void ReadWindowed(SampleStore samples, int start, Span<float> frame)
    {
        samples.Read(start, frame);
        for (int n = 0; n < FrameLength; n++)
            frame[n] = (float)(frame[n] * Window[n]);
    }

    /// <summary>
    /// [bands][frames]: the root of each third octave's power, in the signal without pauses that overlap-adding the
    /// chosen frames gives. As in pystoi, a frame that ends on a signal's last sample is left out.
    /// </summary>
    private static double[][] Envelopes(SampleStore samples, int[] starts, CancellationToken cancellation)
    {
        var spectra = new ShortTimeSpectrum(Window, DftSize, Padding.Zeros);
        int[] edges = [.. Enumerable.Range(0, Bands + 1).Select(LowerEdgeBin)];
        double[][] envelopes = [.. Enumerable.Range(0, Bands).Select(_ => new double[starts.Length - 1])];

        // Three hops of that signal: this frame, and the second half of the next.
        Span<float> spliced = stackalloc float[3 * Hop], next = stackalloc float[FrameLength];
        ReadWindowed(samples, starts[0], spliced[..FrameLength]);
        for (int frame = 0; frame < starts.Length - 1; frame++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadWindowed(samples, starts[frame + 1], next);
            TensorPrimitives.Add(spliced[Hop..], next, spliced[Hop..]);
            ReadOnlySpan<Complex> spectrum = spectra.At(spliced, FrameLength / 2);
            for (int band = 0; band < Bands; band++)
            {
                double power = 0;
                foreach (Complex bin in spectrum[edges[band]..edges[band + 1]])
                    power += bin.Power();
                envelopes[band][frame] = Math.Sqrt(power);
            }
            spliced[Hop..].CopyTo(spliced);
            spliced[FrameLength..].Clear();
        }
        return envelopes;
    }

    /// <summary>The correlation coefficient, once y is scaled to x's energy and clipped to a ceiling over x.</summary>
    private static double Correlate(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double scale = Math.Sqrt(Vectors.Dot(x, x) / (Vectors.Dot(y, y) + Tiny)), meanX = 0, meanY = 0;
        Span<double> a = stackalloc double[SegmentFrames], b = stackalloc double[SegmentFrames];
        for (int n = 0; n < SegmentFrames; n++)
        {
            b[n] = Math.Min(scale * y[n], Ceiling * x[n]);
            meanX += x[n] / SegmentFrames;
            meanY += b[n] / SegmentFrames;
        }
        for (int n = 0; n < SegmentFrames; n++)
            (a[n], b[n]) = (x[n] - meanX, b[n] - meanY);
        return Vectors.Dot<double>(a, b) / (Math.Sqrt(Vectors.Dot<double>(a, a) * Vectors.Dot<double>(b, b)) + Tiny);
    }

    private static int LowerEdgeBin(int band) =>
        (int)Math.Round(LowestCentreHz * double.Exp2((band - 0.5) / 3) * DftSize / Rate);
}
