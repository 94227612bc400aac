using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>What a recording holds below any voice: a constant offset, and rumble from wind or handling.</summary>
internal static class Rumble
{
    /// <summary>Rumble with less of the voice's power than this changes the level by under half a decibel.</summary>
    private const double NegligibleShare = 0.1;

    /// <summary>In a recording shorter than this, rumble cannot be told from the transients at its two ends.</summary>
    private const double ShortestSeconds = 0.25;

    /// <summary>
    /// A view of the source without its DC offset and all below a frequency, or null if those are negligible.
    /// </summary>
    public static ISampleSource? Remove(
        ISampleSource source, SampleStatistics levels, double belowHz, CancellationToken cancellation)
    {
        bool IsNegligible(double rumble) =>
            rumble + levels.Mean * levels.Mean <= NegligibleShare * (Math.Pow(levels.Deviation, 2) - rumble);
        if (levels.Rms == 0 || IsNegligible(MostPowerBelow(belowHz, source, (float)levels.Mean, cancellation)))
            return null;

        // Resampling to twice the frequency is a steep low-pass filter with no delay.
        ISampleSource centred = source.Amplified(1, (float)-levels.Mean);
        Waveform low = source.Duration() < ShortestSeconds
            ? new Waveform([], source.SampleRate)
            : SampleStore.Of(Resampler.View(centred, (int)(2 * belowHz)), mayUseDisk: false, cancellation).ToWaveform();
        if (IsNegligible(Math.Pow(SampleStatistics.Of(low, cancellation).Rms, 2)))
            return null;

        ISampleSource unwanted = Resampler.View(low, source.SampleRate).WithLength(source.Length);
        float[] buffer = [];
        return source.View(source.Length, (start, samples) =>
        {
            if (buffer.Length < samples.Length)
                buffer = new float[samples.Length];
            centred.Read(start, samples);
            unwanted.Read(start, buffer.AsSpan(0, samples.Length));
            TensorPrimitives.Subtract(samples, buffer.AsSpan(0, samples.Length), samples);
        });
    }

    /// <summary>
    /// A quick overestimate, which spares most recordings the exact filter. It filters the means of short runs of
    /// samples, which keep all of the rumble and alias a little of the voice into it.
    /// </summary>
    private static double MostPowerBelow(
        double hertz, ISampleSource source, float offset, CancellationToken cancellation)
    {
        const int Oversampling = 20, MeansAtOnce = 512;
        const double SafetyFactor = 1.25;
        int run = Math.Max((int)(source.SampleRate / (2 * hertz * Oversampling)), 1);
        float[] samples = new float[Math.Min(MeansAtOnce * run, source.Length)];
        var means = new SampleView(Oversampling, source.Length / run, source.IsInMemory, ReadMeans);
        return SafetyFactor * Math.Pow(SampleStatistics.Of(Resampler.View(means, sampleRate: 1), cancellation).Rms, 2);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void ReadMeans(int start, Span<float> values)
        {
            for (int i = 0; i < values.Length; i++)
            {
                if (i % MeansAtOnce == 0)
                    source.Read((start + i) * run, samples.AsSpan(0, Math.Min(MeansAtOnce, values.Length - i) * run));
                float sum = 0;
                foreach (float sample in samples.AsSpan(i % MeansAtOnce * run, run))
                    sum += sample;
                values[i] = sum / run - offset;
            }
        }
    }
}
