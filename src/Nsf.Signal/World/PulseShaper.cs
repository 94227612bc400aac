using System.Numerics;

namespace Nsf.Signal;

/// <summary>
/// Synthesises one pitch period: an impulse and a period of noise, mixed at each frequency by the aperiodicity, and
/// passed through the envelope's minimum-phase filter.
/// </summary>
internal sealed class PulseShaper
{
    // WORLD fixes the aperiodicity at both ends of the spectrum.
    private const double AperiodicityAtZeroDb = -60, AperiodicityAtNyquistDb = 0;

    // The envelope is high at 0 Hz, where speech has nothing. A high-pass filter takes out the offset.
    private const double VoicedCutoffOverF0 = 0.3, UnvoicedCutoffHz = 30;

    private readonly WorldVocoder vocoder;
    private readonly WorldFeatures features;
    private readonly Random random;
    private readonly RealFft fft;
    private readonly FrequencyWarp unwarp;
    private readonly double[] melCepstrum, cepstrum, signal, knotsDb;
    private readonly Complex[] logFilter, spectrum;

    // A pulse between two samples rings before its time, so each response starts this many samples early.
    private readonly int lead;

    public PulseShaper(WorldVocoder vocoder, WorldFeatures features, Random random)
    {
        (this.vocoder, this.features, this.random) = (vocoder, features, random);
        fft = new RealFft(CheapTrick.DftSize(vocoder.SampleRate));
        unwarp = new FrequencyWarp(vocoder.Coefficients, fft.Bins, -vocoder.Alpha);
        melCepstrum = new double[vocoder.Coefficients];
        (cepstrum, signal) = (new double[fft.Bins], new double[fft.Size]);
        (logFilter, spectrum) = (new Complex[fft.Bins], new Complex[fft.Bins]);
        knotsDb = [AperiodicityAtZeroDb, .. new double[vocoder.Bands], AperiodicityAtNyquistDb];
        lead = fft.Size / 16;
    }

    /// <summary>
    /// Adds a pulse's response to a block that starts at sample <paramref name="origin"/> of the speech.
    /// </summary>
    public void Add(Pulse pulse, float[] samples, int origin)
    {
        double frame = Math.Min(pulse.Time / vocoder.Hop, features.F0.Length - 1);
        DrawNoise((int)(pulse.Time + pulse.Period) - (int)pulse.Time);
        if (pulse.Voiced)
            MixInImpulse(pulse, (int)(frame + 0.5));
        ApplyEnvelope(frame);
        RemoveOffset(pulse.Voiced ? VoicedCutoffOverF0 / pulse.Period : UnvoicedCutoffHz / vocoder.SampleRate);

        fft.Inverse(spectrum, signal);
        int start = (int)pulse.Time - lead - origin;
        for (int t = Math.Max(start, 0); t < Math.Min(start + signal.Length, samples.Length); t++)
            samples[t] += (float)signal[t - start];
    }

    /// <summary>Starts the spectrum as that of Gaussian noise of unit power.</summary>
    private void DrawNoise(int count)
    {
        Array.Clear(signal);
        foreach (ref double value in signal.AsSpan(lead, count))
            value = Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * double.CosPi(2 * random.NextDouble());
        fft.Forward(signal, spectrum);
    }

    private void MixInImpulse(Pulse pulse, int frame)
    {
        for (int band = 0; band < vocoder.Bands; band++)
            knotsDb[band + 1] = Math.Min(0, features.Bap[frame * vocoder.Bands + band]);

        // Impulses of height sqrt(period) have unit power, as the noise has.
        double height = Math.Sqrt(pulse.Period);
        var delay = new Phasor(0, -Math.Tau * (lead + pulse.Time % 1) / fft.Size);
        for (int k = 0; k < spectrum.Length; k++, delay.Advance())
        {
            double noise = double.Exp10(AperiodicityDb((double)k * vocoder.SampleRate / fft.Size) / 20);
            Complex impulse = height * new Complex(delay.Cos, delay.Sin);
            spectrum[k] = noise * spectrum[k] + Math.Sqrt(1 - noise * noise) * impulse;
        }
    }

    /// <summary>
    /// The aperiodicity at a frequency, interpolated linearly between 0 Hz, the bands' centres and the Nyquist
    /// frequency.
    /// </summary>
    private double AperiodicityDb(double hz)
    {
        int knot = Math.Min((int)(hz / D4C.BandSpacingHz), vocoder.Bands);
        double from = knot * D4C.BandSpacingHz;
        double to = knot < vocoder.Bands ? from + D4C.BandSpacingHz : vocoder.SampleRate / 2.0;
        return double.Lerp(knotsDb[knot], knotsDb[knot + 1], (hz - from) / (to - from));
    }

    /// <summary>
    /// Applies the envelope's minimum-phase filter, whose logarithm is the DFT of the one-sided cepstrum.
    /// </summary>
    private void ApplyEnvelope(double frame)
    {
        int width = melCepstrum.Length, before = (int)frame, after = Math.Min(before + 1, features.F0.Length - 1);
        for (int m = 0; m < width; m++)
        {
            melCepstrum[m] =
                double.Lerp(features.Mgc[before * width + m], features.Mgc[after * width + m], frame - before);
        }
        unwarp.Apply(melCepstrum, cepstrum);
        fft.Forward(cepstrum, logFilter);
        for (int k = 0; k < spectrum.Length; k++)
            spectrum[k] *= Complex.Exp(logFilter[k]);
    }

    /// <summary>A first-order high-pass filter, with its cutoff in cycles a sample.</summary>
    private void RemoveOffset(double cutoff)
    {
        for (int k = 0; k < spectrum.Length; k++)
            spectrum[k] *= new Complex(0, k) / new Complex(cutoff * fft.Size, k);
    }
}
