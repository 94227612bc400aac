using System.Numerics;

namespace Nsf.Signal;

/// <summary>
/// The band aperiodicity of M. Morise, "D4C, a band-aperiodicity estimator for high-quality speech synthesis",
/// Speech Communication 84, 2016. For a periodic signal its group-delay parameter is a sinusoid along frequency, and
/// the power outside that sinusoid measures the noise. An instance holds scratch space, so each thread needs its own.
/// </summary>
internal sealed class D4C
{
    /// <summary>Band i is centred on (i + 1) times this, and reaches to its neighbours' centres.</summary>
    public const int BandSpacingHz = 3000;

    private const int MostBands = 5;
    private const double WindowPeriods = 4, LowestF0Hz = 47, Tiny = 1e-30;

    // The Nuttall window's main lobe, in bins of a DFT as long as the window.
    private const double MainLobeBins = 8;

    // WORLD's correction for a bias of the estimate: 1 dB more for each 50 Hz of F0 above 100 Hz.
    private const double UnbiasedF0Hz = 100, BiasDbPerHz = 0.02;

    private readonly Waveform waveform;
    private readonly RealFft fft;
    private readonly double[] window, frame, delay, power, scratch, bandWindow;
    private readonly Complex[] spectrum, timedSpectrum;

    public D4C(Waveform waveform)
    {
        this.waveform = waveform;
        fft = new RealFft(RealFft.SizeFor(WindowPeriods * waveform.SampleRate / LowestF0Hz + 2));
        (window, frame) = (new double[fft.Size], new double[fft.Size]);
        (delay, power, scratch) = (new double[fft.Bins], new double[fft.Bins], new double[3 * fft.Bins]);
        (spectrum, timedSpectrum) = (new Complex[fft.Bins], new Complex[fft.Bins]);
        bandWindow = Windows.Nuttall(2 * BandCentre(0) + 1);
    }

    /// <summary>The number of aperiodicity bands: one at 16 kHz, five from 36 kHz, and none below 12 kHz.</summary>
    public static int Bands(int sampleRate) => Math.Clamp(sampleRate / 2 / BandSpacingHz - 1, 0, MostBands);

    /// <summary>The noise's share of each band about one sample of voiced speech, in dB and at most 0.</summary>
    public void Measure(int centre, double f0, Span<float> bands)
    {
        double period = Math.Max(4, waveform.SampleRate / Math.Max(f0, LowestF0Hz));
        MeasureStaticCentroid(centre, period);
        MeasureSmoothPower(centre, period);
        ShapeGroupDelay(fft.Size / period);
        for (int band = 0; band < bands.Length; band++)
            bands[band] = (float)Math.Min(0, NoiseShareDb(band) + (f0 - UnbiasedF0Hz) * BiasDbPerHz);
    }

    /// <summary>
    /// The temporally static centroid. Adding two windows half a period apart cancels the part that depends on where
    /// the pulses fall.
    /// </summary>
    private void MeasureStaticCentroid(int centre, double period)
    {
        Array.Clear(delay);
        AddCentroid((int)Math.Round(centre - period / 4), period);
        AddCentroid((int)Math.Round(centre + period / 4), period);
        PitchAdaptive.FillBelowF0(delay, fft.Size / period, scratch);
    }

    /// <summary>The numerator of the group delay: Re(DFT(t x) conj(DFT(x))), for x of unit energy.</summary>
    private void AddCentroid(int centre, double period)
    {
        int count = PitchAdaptive.Cut(waveform.Samples, centre, WindowPeriods * period, blackman: true, window, frame);
        Span<double> x = frame.AsSpan(0, count);
        double scale = 1 / (Vectors.Dot<double>(x, x) + Tiny);
        fft.Forward(x, spectrum);
        for (int n = 0; n < count; n++)
            x[n] *= n + 1;
        fft.Forward(x, timedSpectrum);
        for (int k = 0; k < delay.Length; k++)
            delay[k] += scale * (timedSpectrum[k] * Complex.Conjugate(spectrum[k])).Real;
    }

    private void MeasureSmoothPower(int centre, double period)
    {
        int count = PitchAdaptive.Cut(waveform.Samples, centre, WindowPeriods * period, blackman: false, window, frame);
        fft.Forward(frame.AsSpan(0, count), spectrum);
        for (int k = 0; k < power.Length; k++)
            power[k] = spectrum[k].Power();
        PitchAdaptive.FillBelowF0(power, fft.Size / period, scratch);
        PitchAdaptive.Smooth(power, fft.Size / period, scratch);
    }

    /// <summary>Keeps the group delay's ripple at the spacing of the harmonics, without its trend.</summary>
    private void ShapeGroupDelay(double f0Bins)
    {
        for (int k = 0; k < delay.Length; k++)
            delay[k] = power[k] > Tiny ? delay[k] / power[k] : 0;
        PitchAdaptive.Smooth(delay, f0Bins / 2, scratch);
        Span<double> trend = power;
        delay.CopyTo(trend);
        PitchAdaptive.Smooth(trend, f0Bins, scratch);
        for (int k = 0; k < delay.Length; k++)
            delay[k] -= trend[k];
    }

    /// <summary>The share of the ripple's power that lies outside its strongest bins, one main lobe of them.</summary>
    private double NoiseShareDb(int band)
    {
        int first = BandCentre(band) - bandWindow.Length / 2;
        for (int n = 0; n < bandWindow.Length; n++)
            frame[n] = delay[first + n] * bandWindow[n];
        fft.Forward(frame.AsSpan(0, bandWindow.Length), spectrum);
        for (int k = 0; k < power.Length; k++)
            power[k] = spectrum[k].Power();
        Array.Sort(power);

        int weak = power.Length - 1 - (int)Math.Round(MainLobeBins * fft.Size / bandWindow.Length);
        double noise = Tiny, tone = 0;
        foreach (double value in power.AsSpan(..weak))
            noise += value;
        foreach (double value in power.AsSpan(weak..))
            tone += value;
        return 10 * Math.Log10(noise / (noise + tone));
    }

    private int BandCentre(int band) => (int)((long)BandSpacingHz * (band + 1) * fft.Size / waveform.SampleRate);
}
