using System.Numerics;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>
/// The paper's distances by the direct DFT over all bins, and their gradient as the chain rule's direct sum, with no
/// inverse DFT and no use of symmetry.
/// </summary>
internal static class DirectDistance
{
    public static float[] Gradient(
        OriginalAnalysis analysis, Distance distance, double floor, float[] generated, float[] natural)
    {
        (int size, int length, int shift) = analysis;
        var dft = new DirectDft(size);
        double[] gradient = new double[generated.Length];
        (Complex[], Complex[])[] frames = [.. analysis.Spectra(generated).Zip(analysis.Spectra(natural))];

        // A bin's derivatives with respect to its real and imaginary parts.
        Complex Slope(Complex g, Complex n) => distance == Distance.Phase
            ? OfPhases(g, n).Slope
            : 2 * OfPowers(distance, Power(g) + floor, Power(n) + floor).Slope * g;

        foreach ((int frame, (Complex[] ours, Complex[] theirs)) in frames.Index())
        {
            Complex[] slopes = [.. ours.Zip(theirs, Slope)];
            for (int m = 0; m < length; m++)
            {
                double sum = slopes.Select((slope, k) => (slope * Complex.Conjugate(dft.Root(k, m))).Real).Sum();
                gradient[frame * shift + m] += analysis.Window[m] * sum / frames.Length / size;
            }
        }
        return Array.ConvertAll(gradient, value => (float)value);
    }

    /// <summary>D of two floored powers, and its derivative with respect to the generated one.</summary>
    public static (double Distance, double Slope) OfPowers(Distance distance, double g, double n)
    {
        double difference = Math.Log(g) - Math.Log(n), a = Math.Sqrt(g), b = Math.Sqrt(n);
        return distance switch
        {
            Distance.LogAmplitude => (difference * difference / 2, difference / g),
            Distance.AmplitudeKld => (b * Math.Log(b / a) - b + a, (1 - b / a) / (2 * a)),
            _ => (Math.Abs(difference) / 2, Math.Sign(difference) / (2 * g)),
        };
    }

    public static (double Distance, Complex Slope) OfPhases(Complex generated, Complex natural)
    {
        if (generated.Magnitude * natural.Magnitude < SpectralDistance.LeastPhaseProduct)
            return (0, 0);
        double angle = generated.Phase - natural.Phase;
        return (1 - Math.Cos(angle), Math.Sin(angle) * Complex.ImaginaryOne * generated / Power(generated));
    }

    private static double Power(Complex bin) => bin.Real * bin.Real + bin.Imaginary * bin.Imaginary;
}
