using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The <see cref="Distance"/> of one bin, and its derivatives.</summary>
internal static unsafe class BinDistance<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>
    /// Computes amplitude distances from powers that include the floor. Each slope is the distance's derivative with
    /// respect to the generated power.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public static void OfAmplitudes(Distance distance, T* generated, T* natural, int count, T* distances, T* slopes)
    {
        for (int k = 0; k < count; k++)
        {
            T g = generated[k], n = natural[k], logRatio = Functions.Log(g / n);
            if (distance == Distance.LogAmplitude)
            {
                (distances[k], slopes[k]) = (logRatio * logRatio * 0.5f, logRatio / g);
            }
            else if (distance == Distance.AbsoluteLogAmplitude)
            {
                T halfSign = T.IfLess(g, n, -0.5f, T.IfLess(n, g, 0.5f, 0f));
                (distances[k], slopes[k]) = (logRatio * halfSign, halfSign / g);
            }
            else
            {
                T a = T.Sqrt(g), b = T.Sqrt(n);
                (distances[k], slopes[k]) = (a - b - b * logRatio * 0.5f, (a - b) / (g + g));
            }
        }
    }

    /// <summary>
    /// Computes equation 3's phase distances from complex bins. It replaces each generated bin by the distance's
    /// derivatives with respect to that bin's real and imaginary parts.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    public static void OfPhases(T* generated, T* natural, int count, float damping, T* distances)
    {
        for (int k = 0; k < count; k++, generated += 2, natural += 2)
        {
            T real = generated[0], imaginary = generated[1], power = real * real + imaginary * imaginary;
            T product = T.Sqrt(power * (natural[0] * natural[0] + natural[1] * natural[1]));
            T cosine = (real * natural[0] + imaginary * natural[1]) / product;
            T sine = (imaginary * natural[0] - real * natural[1]) / product;
            T turn = T.IfLess(product, SpectralDistance.LeastPhaseProduct, 0f, sine / (power + damping));
            distances[k] = T.IfLess(product, SpectralDistance.LeastPhaseProduct, 0f, 1f - cosine);
            (generated[0], generated[1]) = (0f - imaginary * turn, real * turn);
        }
    }
}
