using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>Arithmetic on one spectrum: its real parts, then its imaginary parts.</summary>
internal static unsafe class Spectrum<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The number of spectra in a task: a few microseconds of work.</summary>
    public static int TaskFrames(int bins) => Math.Max(5200 / bins, 1);

    /// <summary>Sets each bin's power plus a constant, in whole vectors.</summary>
    [MethodImpl(Jit.Optimize)]
    public static void Powers(float* spectrum, int bins, float offset, float* powers)
    {
        for (int k = 0; k < bins; k += T.Width)
            Power(spectrum, bins, k, offset).Store(powers + k);
    }

    /// <summary>The same for one vector of bins.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Power(float* spectrum, int bins, int k, T offset)
    {
        T real = T.Load(spectrum + k, bins - k), imaginary = T.Load(spectrum + bins + k, bins - k);
        return T.MultiplyAdd(real, real, T.MultiplyAdd(imaginary, imaginary, offset));
    }

    /// <summary>Adds each bin, times a real factor of its own, to a target.</summary>
    [MethodImpl(Jit.Optimize)]
    public static void AddScaled(float* spectrum, int bins, float* factors, float* target)
    {
        for (int part = 0; part < 2; part++, spectrum += bins, target += bins)
        {
            for (int k = 0; k < bins; k += T.Width)
            {
                T.MultiplyAdd(T.Load(spectrum + k, bins - k), T.Load(factors + k), T.Load(target + k, bins - k))
                    .Store(target + k, bins - k);
            }
        }
    }
}
