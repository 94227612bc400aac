using System.Numerics;
using System.Runtime.CompilerServices;
using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>
/// Gives a new mono voice the channels of the original. At each time and frequency, a channel gets the level and the
/// phase that it had against the original's mono mix. What the vocoder does not make is the original's own: any offset
/// or rumble, and the band above its features.
/// </summary>
internal sealed class StereoImage
{
    private const double WindowSeconds = 0.04, RumbleHz = 30;

    /// <summary>Channels are compared this far to each side, which reaches an old harmonic from a new one.</summary>
    private const double ReachHz = 400;

    /// <summary>Hann windows, before and after, at a quarter of their length apart add up to this.</summary>
    private const double WindowSum = 1.5;

    private readonly WavReader take;
    private readonly RealFft fft;
    private readonly double[] window, frame, weights;
    private readonly Complex[] voice, mix, channel, products;
    private readonly double[] mixPowers, channelPowers;
    private readonly int firstBin, endBin;

    /// <param name="take">The original.</param>
    /// <param name="highestHz">Where the new voice ends.</param>
    public StereoImage(WavReader take, double highestHz)
    {
        (this.take, fft) = (take, new RealFft(RealFft.SizeFor(WindowSeconds * take.SampleRate)));
        (window, frame) = (Windows.PeriodicHann(fft.Size), new double[fft.Size]);
        (voice, mix, channel) = (new Complex[fft.Bins], new Complex[fft.Bins], new Complex[fft.Bins]);
        (products, mixPowers, channelPowers) = (new Complex[fft.Bins], new double[fft.Bins], new double[fft.Bins]);
        double binsPerHz = (double)fft.Size / take.SampleRate;
        weights = Windows.InnerHann(2 * (int)(ReachHz * binsPerHz) + 1);
        (firstBin, endBin) = ((int)(RumbleHz * binsPerHz) + 1, (int)Math.Round(highestHz * binsPerHz) + 1);
    }

    /// <summary>[frames, channels]. Its two ends fade, over half a window.</summary>
    /// <param name="samples">The new voice, at the original's rate.</param>
    /// <param name="toOriginal">Gives the original's sample for one of the voice's.</param>
    /// <param name="cancellation">Is checked between frames.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Apply(float[] samples, Func<int, long> toOriginal, CancellationToken cancellation)
    {
        int size = fft.Size, channels = take.Channels;
        var mono = new SampleWindow(take);
        double[] result = new double[checked(samples.Length * channels)];
        for (int start = -size / 2; start < samples.Length - size / 2; start += size / 4)
        {
            cancellation.ThrowIfCancellationRequested();
            int from = Math.Max(-start, 0), to = Math.Min(samples.Length - start, size);
            for (int n = 0; n < size; n++)
                frame[n] = n >= from && n < to ? window[n] * samples[start + n] : 0;
            fft.Forward(frame, voice);

            long place = toOriginal(start + size / 2) - size / 2;
            if (channels > 1)
                AnalyseMix(mono.At(place, size));
            double[] original = take.ReadChannels(place, size);
            for (int c = 0; c < channels; c++)
            {
                for (int n = 0; n < size; n++)
                    frame[n] = window[n] * original[n * channels + c];
                fft.Forward(frame, channel);
                ReplaceVoice();
                fft.Inverse(channel, frame);
                for (int n = from; n < to; n++)
                    result[(start + n) * channels + c] += window[n] * frame[n] / WindowSum;
            }
        }
        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AnalyseMix(ReadOnlySpan<float> samples)
    {
        for (int n = 0; n < frame.Length; n++)
            frame[n] = window[n] * samples[n];
        fft.Forward(frame, mix);
        for (int k = 0; k < mix.Length; k++)
            mixPowers[k] = mix[k].Power();
    }

    /// <summary>Puts the new voice in place of the old in one channel's spectrum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReplaceVoice()
    {
        if (take.Channels == 1)
        {
            voice.AsSpan(firstBin..endBin).CopyTo(channel.AsSpan(firstBin));
            return;
        }
        for (int k = firstBin; k < endBin; k++)
            (products[k], channelPowers[k]) = (channel[k] * Complex.Conjugate(mix[k]), channel[k].Power());
        for (int k = firstBin, reach = weights.Length / 2; k < endBin; k++)
        {
            Complex product = 0;
            double ofMix = 0, ofChannel = 0;
            for (int j = Math.Max(k - reach, firstBin); j < Math.Min(k + reach + 1, endBin); j++)
            {
                double weight = weights[j - k + reach];
                product += weight * products[j];
                (ofMix, ofChannel) = (ofMix + weight * mixPowers[j], ofChannel + weight * channelPowers[j]);
            }
            double scale = ofMix * product.Power();
            channel[k] = scale > 0 ? voice[k] * product * Math.Sqrt(ofChannel / scale) : 0;
        }
        channel[^1] = channel[^1].Real;
    }
}
