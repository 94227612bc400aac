using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>
/// Sharpens an F0 with the instantaneous frequencies of its first harmonics (Flanagan and Golden, 1966). The window
/// is a few of its own periods long, and centred on the frame, so it follows glides closely.
/// </summary>
internal sealed class PitchRefiner(int rate, double lowestHz)
{
    // Four periods of a Blackman window keep neighbouring harmonics apart.
    private const double WindowPeriods = 4;
    private const int Harmonics = 12;

    // A component far from its harmonic's frequency is likely noise or leakage. At this share of F0 away, it has half
    // its weight.
    private const double HalfWeightMistuning = 0.07;

    // A refinement that changes F0 by more than this share is discarded, as the harmonics were too weak to measure.
    private const double LargestChange = 0.05;

    private readonly RealFft?[] transforms = new RealFft?[32]; // by log2 of the size
    private readonly double[] frame = new double[LargestDft(rate, lowestHz)];
    private readonly double[] slopeFrame = new double[LargestDft(rate, lowestHz)];
    private readonly Complex[] spectrum = new Complex[LargestDft(rate, lowestHz) / 2 + 1];
    private readonly Complex[] slopeSpectrum = new Complex[LargestDft(rate, lowestHz) / 2 + 1];

    public double Refine(float[] samples, int centre, double f0)
    {
        double length = WindowPeriods * rate / Math.Max(f0, lowestHz);
        int size = RealFft.SizeFor(length + 1), count = CutFrames(samples, centre, length);
        RealFft fft = transforms[BitOperations.Log2((uint)size)] ??= new RealFft(size);
        fft.Forward(frame.AsSpan(0, count), spectrum);
        fft.Forward(slopeFrame.AsSpan(0, count), slopeSpectrum);

        double refined = FitHarmonics(f0 / rate, size) * rate;
        return Math.Abs(refined / f0 - 1) <= LargestChange ? refined : f0;
    }

    /// <summary>The signal under a Blackman window, and under that window's derivative.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int CutFrames(float[] samples, int centre, double length)
    {
        int half = (int)(length / 2), count = 2 * half + 1;
        double step = Math.Tau / length;
        var angle = new Phasor(-half * step, step);
        for (int n = 0, t = centre - half; n < count; n++, t++, angle.Advance())
        {
            double sample = (uint)t < (uint)samples.Length ? samples[t] : 0;
            frame[n] = sample * Windows.Blackman(angle.Cos);
            slopeFrame[n] = sample * -step * angle.Sin * (0.5 + 0.32 * angle.Cos);
        }
        return count;
    }

    /// <summary>
    /// The F0, in cycles a sample, that best fits the harmonics' frequencies. Each is weighted only by the square root
    /// of its amplitude, because the strongest lie on formants, whose movement biases their frequency.
    /// </summary>
    private double FitHarmonics(double f0, int size)
    {
        double frequencies = 0, numbers = 0;
        for (int harmonic = 1; harmonic <= Harmonics && harmonic * f0 < 0.5; harmonic++)
        {
            int k = (int)Math.Round(harmonic * f0 * size);
            double power = spectrum[k].Power();
            if (power == 0)
                continue;
            double offset = -(slopeSpectrum[k] * Complex.Conjugate(spectrum[k])).Imaginary / (Math.Tau * power);
            double frequency = (double)k / size + offset, mistuning = (frequency / f0 - harmonic) / HalfWeightMistuning;
            double weight = Math.Sqrt(Math.Sqrt(power)) / (1 + mistuning * mistuning);
            frequencies += weight * frequency;
            numbers += weight * harmonic;
        }
        return numbers > 0 ? frequencies / numbers : f0;
    }

    private static int LargestDft(int rate, double lowestHz) =>
        RealFft.SizeFor(WindowPeriods * rate / lowestHz + 1);
}
