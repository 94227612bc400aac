using System.Numerics.Tensors;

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
        ISampleSource source, Levels levels, double belowHz, CancellationToken cancellation)
    {
        // Resampling to twice the frequency is a steep low-pass filter with no delay.
        ISampleSource centred = source.Amplified(1, (float)-levels.Mean);
        Waveform low = source.Duration() < ShortestSeconds
            ? new Waveform([], source.SampleRate)
            : SampleStore.Of(Resampler.View(centred, (int)(2 * belowHz)), mayUseDisk: false, cancellation).ToWaveform();
        double rumble = Math.Pow(Levels.Of(low, cancellation).Rms, 2), voice = Math.Pow(levels.Deviation, 2) - rumble;
        if (rumble + levels.Mean * levels.Mean <= NegligibleShare * voice || levels.Rms == 0)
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
}
