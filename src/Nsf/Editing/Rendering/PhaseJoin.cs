using System.Numerics;
using System.Runtime.CompilerServices;
using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>
/// Passes from one rendition of a sound to another. Their harmonics have different phases, so a plain cross-fade would
/// cancel some. Here each harmonic turns from the first one's phase to the second's, and the two are mixed in phase.
/// </summary>
internal static class PhaseJoin
{
    /// <summary>The turn is made in this many steps. Neighbours then differ so little that they can be faded.</summary>
    private const int Steps = 6;

    /// <summary>The width of the bands in which noise is brought into phase, as far as it can be.</summary>
    public const double NoiseBandHz = 200;

    /// <summary>The join's own samples, without the margins.</summary>
    /// <param name="first">One channel of the sound that ends, with a margin on both sides of the join.</param>
    /// <param name="second">The same span of the sound that starts.</param>
    /// <param name="margin">In samples.</param>
    /// <param name="spacing">That of the harmonics, in cycles a sample.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Of(double[] first, double[] second, int margin, double spacing)
    {
        var fft = new RealFft(RealFft.SizeFor(first.Length));
        Complex[] a = Spectrum(fft, first, margin), b = Spectrum(fft, second, margin), mixed = new Complex[fft.Bins];
        int[] harmonics = [.. Enumerable.Range(0, fft.Bins).Select(k => (int)Math.Round(k / (spacing * fft.Size)))];
        Complex[] agreements = Agreements(a, b, harmonics);

        int length = first.Length - 2 * margin;
        double[] joined = new double[length], signal = new double[fft.Size];
        for (int step = 0; step <= Steps; step++)
        {
            double share = (double)step / Steps;
            (Complex OfFirst, Complex OfSecond)[] gains = Array.ConvertAll(agreements, each => Gains(each, share));
            for (int k = 0; k < mixed.Length; k++)
                mixed[k] = gains[harmonics[k]].OfFirst * a[k] + gains[harmonics[k]].OfSecond * b[k];
            (mixed[0], mixed[^1]) = (mixed[0].Real, mixed[^1].Real);
            fft.Inverse(mixed, signal);
            for (int n = 0; n < length; n++)
                joined[n] += Math.Max(1 - Math.Abs((n + 0.5) * Steps / length - step), 0) * signal[margin + n];
        }
        return joined;
    }

    /// <summary>What does not agree adds in power and not in amplitude, and is raised to make up for it.</summary>
    private static (Complex, Complex) Gains(Complex agreement, double share)
    {
        double level = Math.Sqrt(1 - 2 * share * (1 - share) * (1 - agreement.Magnitude));
        return (
            Complex.FromPolarCoordinates((1 - share) / level, share * agreement.Phase),
            Complex.FromPolarCoordinates(share / level, (share - 1) * agreement.Phase));
    }

    /// <summary>For each harmonic, the second sound's lead in phase, with a magnitude of 1 if that is steady.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Complex[] Agreements(Complex[] a, Complex[] b, int[] harmonics)
    {
        var sums = new (Complex Product, double First, double Second)[harmonics[^1] + 1];
        for (int k = 0; k < a.Length; k++)
        {
            ref (Complex Product, double First, double Second) sum = ref sums[harmonics[k]];
            sum = (sum.Product + b[k] * Complex.Conjugate(a[k]), sum.First + a[k].Power(), sum.Second + b[k].Power());
        }
        return Array.ConvertAll(
            sums, sum => sum.First * sum.Second > 0 ? sum.Product / Math.Sqrt(sum.First * sum.Second) : 1);
    }

    private static Complex[] Spectrum(RealFft fft, double[] samples, int margin)
    {
        double Taper(int n) => Windows.Hann(-double.CosPi(Math.Min((n + 1.0) / margin, 1)));
        var spectrum = new Complex[fft.Bins];
        fft.Forward(
            Windows.Tabulate(samples.Length, n => samples[n] * Taper(Math.Min(n, samples.Length - 1 - n))), spectrum);
        return spectrum;
    }
}
