using System.Buffers;
using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>Changes the sample rate with a Kaiser-windowed sinc. Both signals start at the same instant.</summary>
internal static class Resampler
{
    // Kaiser's formulas for 100 dB, with the transition from 90% to 100% of the lower Nyquist frequency.
    private const double Cutoff = 0.95, KaiserBeta = 10.06;
    private const int HalfLengthAtLowerRate = 66;

    // Linear interpolation between kernels 1/512 of a sample apart errs by (pi / 512)^2 / 8, or -106 dB.
    private const int MostPhasesAtLowerRate = 512;

    private const int InputsAtOnce = 1 << 17, CachedInputs = 4096, MostRecentKernels = 16;

    // Kernels are cached by ratio, because tabulating them takes longer than resampling a short file.
    private static readonly ConcurrentDictionary<(int Up, int Down), Kernels> RecentKernels = [];

    /// <summary>The length after resampling: every output instant that lies within the input.</summary>
    public static long Length(int samples, int fromRate, int toRate) =>
        ((long)samples * toRate + fromRate - 1) / fromRate;

    /// <summary>Resamples a waveform. One that has the rate already is returned as it is.</summary>
    public static Waveform Resample(Waveform waveform, int sampleRate) => View(waveform, sampleRate).ToWaveform();

    /// <summary>
    /// The source at another rate, computed as it is read. The samples do not depend on the block sizes.
    /// </summary>
    public static ISampleSource View(ISampleSource source, int sampleRate)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(sampleRate);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(source.SampleRate);
        if (sampleRate == source.SampleRate)
            return source;
        long length = Length(source.Length, source.SampleRate, sampleRate);
        if (length > Array.MaxLength)
            throw new InvalidDataException($"The audio is too long at {sampleRate} Hz. Split it into parts.");

        int common = (int)BigInteger.GreatestCommonDivisor(sampleRate, source.SampleRate);
        int up = sampleRate / common, down = source.SampleRate / common;
        if (RecentKernels.Count > MostRecentKernels)
            RecentKernels.Clear();
        Kernels kernels = RecentKernels.GetOrAdd((up, down), ratio => new Kernels(ratio.Up, ratio.Down));
        int step = (int)Math.Clamp((long)InputsAtOnce * up / down, 1, InputsAtOnce);
        return new SampleView(sampleRate, (int)length, source.IsInMemory, (start, output) =>
        {
            for (int done = 0; done < output.Length; done += Math.Min(step, output.Length - done))
                Compute(source, kernels, start + done, output.Slice(done, Math.Min(step, output.Length - done)));
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Compute(ISampleSource source, Kernels kernels, int start, Span<float> output)
    {
        (int up, int down) = (kernels.Up, kernels.Down);
        int first = (int)Math.Max((long)start * down / up - kernels.Half, 0);
        int end = (int)Math.Min(((long)start + output.Length) * down / up + kernels.Half + 1, source.Length);
        float[] rented = ArrayPool<float>.Shared.Rent(end - first);
        Span<float> input = rented.AsSpan(0, end - first);
        source.Read(first, input);

        // Outputs that are `up` apart share a kernel, so several are made while it is in the first-level cache.
        for (int count; !output.IsEmpty; start += count, output = output[count..])
        {
            count = (int)Math.Min((long)up * Math.Max(CachedInputs / down, 1), output.Length);
            for (int place = 0; place < Math.Min(up, count); place++)
            {
                // This output lies at input sample whole + (phase + rest / up) / Phases.
                (long whole, long fraction) = Math.DivRem((long)(start + place) * down, up);
                (long phase, long rest) = Math.DivRem(fraction * kernels.Phases, up);
                for (long t = place; t < count; t += up, whole += down)
                {
                    float value = kernels.Apply(input, (int)whole - first, (int)phase);
                    if (rest != 0)
                        value += (kernels.Apply(input, (int)whole - first, (int)phase + 1) - value) * rest / up;
                    output[(int)t] = value;
                }
            }
        }
        ArrayPool<float>.Shared.Return(rented);
    }

    /// <summary>The low-pass kernel at evenly spaced offsets from 0 to 1 input sample.</summary>
    private sealed class Kernels
    {
        private readonly float[] taps; // [Phases + 1, 2 * half]
        private readonly int half;

        public Kernels(int up, int down)
        {
            (Up, Down) = (up, down);
            double scale = Math.Min(1, (double)up / down), peak = BesselI0(KaiserBeta);
            half = (int)Math.Ceiling(HalfLengthAtLowerRate / scale);
            Phases = Math.Min(up, (int)Math.Ceiling(MostPhasesAtLowerRate * scale));
            taps = new float[(Phases + 1) * 2 * half];
            for (int i = 0; i < taps.Length; i++)
            {
                (int phase, int tap) = Math.DivRem(i, 2 * half);
                double distance = tap - (half - 1) - (double)phase / Phases, edge = distance / half;
                double window = BesselI0(KaiserBeta * Math.Sqrt(Math.Max(0, 1 - edge * edge))) / peak;
                taps[i] = (float)(Cutoff * scale * Windows.Sinc(Cutoff * scale * distance) * window);
            }
        }

        public int Up { get; }

        public int Down { get; }

        /// <summary>The input samples that a kernel reaches on each side.</summary>
        public int Half => half;

        public int Phases { get; }

        /// <summary>The filtered signal at sample whole + phase / Phases, with zeros beyond its ends.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public float Apply(ReadOnlySpan<float> input, int whole, int phase)
        {
            int first = whole - (half - 1), from = Math.Max(first, 0);
            int count = Math.Min(whole + half + 1, input.Length) - from;
            return Vectors.Dot<float>(input.Slice(from, count), taps.AsSpan(phase * 2 * half + from - first, count));
        }

        private static double BesselI0(double x)
        {
            double sum = 1, term = 1;
            for (int k = 1; term > 1e-10 * sum; k++)
            {
                term *= x * x / (4 * k * k);
                sum += term;
            }
            return sum;
        }
    }
}
