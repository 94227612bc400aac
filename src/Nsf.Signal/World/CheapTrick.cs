using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>
/// The spectral envelope of M. Morise, "CheapTrick, a spectral envelope estimator for high-quality speech synthesis",
/// Speech Communication 67, 2015. An instance holds scratch space, so each thread needs its own.
/// </summary>
internal sealed class CheapTrick
{
    /// <summary>The F0 that WORLD takes for unvoiced frames. Its short window follows bursts.</summary>
    public const double UnvoicedHz = 500;

    private const double WindowPeriods = 3, SmoothingHarmonics = 2.0 / 3;

    // WORLD's constants: the DFT is long enough for the window of this F0, and q1 weights the neighbouring harmonics in
    // spectral recovery.
    private const double DesignF0Hz = 71, Q1 = -0.15;

    // Keeps the logarithm of digital silence finite. It is some 60 dB under the rounding noise of 16 bits.
    private const double PowerFloor = 1e-16;

    private readonly Waveform waveform;
    private readonly RealFft fft;
    private readonly double[] window, frame, power, scratch;
    private readonly Complex[] spectrum;

    public CheapTrick(Waveform waveform)
    {
        this.waveform = waveform;
        fft = new RealFft(DftSize(waveform.SampleRate));
        window = new double[fft.Size];
        frame = new double[fft.Size];
        power = new double[fft.Bins];
        scratch = new double[3 * fft.Bins];
        spectrum = new Complex[fft.Bins];
    }

    public static int DftSize(int sampleRate) => RealFft.SizeFor(WindowPeriods * sampleRate / DesignF0Hz + 1);

    /// <summary>
    /// The envelope H about one sample, as c[0 .. DftSize / 2] with ln |H(w)| = sum of c[n] cos(n w).
    /// Valid until the next call.
    /// </summary>
    public ReadOnlySpan<double> Cepstrum(int centre, double f0)
    {
        // The window must fit the DFT, and a few harmonics must fit the spectrum.
        double period = waveform.SampleRate / (f0 > 0 ? f0 : UnvoicedHz);
        period = Math.Clamp(period, 4, (fft.Size - 3) / WindowPeriods);

        MeasurePower(centre, period);
        PitchAdaptive.FillBelowF0(power, fft.Size / period, scratch);
        PitchAdaptive.Smooth(power, SmoothingHarmonics * fft.Size / period, scratch);
        TakeCepstrum();
        SmoothAndRecover(period);
        return frame.AsSpan(0, fft.Bins);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MeasurePower(int centre, double period)
    {
        int count = PitchAdaptive.Cut(waveform.Samples, centre, WindowPeriods * period, blackman: false, window, frame);
        fft.Forward(frame.AsSpan(0, count), spectrum);
        double scale = 1 / Vectors.Dot<double>(window.AsSpan(0, count), window);
        for (int k = 0; k < power.Length; k++)
            power[k] = spectrum[k].Power() * scale;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakeCepstrum()
    {
        foreach (ref double value in power.AsSpan())
            value = Math.Abs(value) + PowerFloor;
        Vectors.Log(power);
        for (int k = 0; k < power.Length; k++)
            spectrum[k] = power[k];
        fft.Inverse(spectrum, frame);
        frame[0] /= 2;
    }

    /// <summary>Lifters out the ripple of the harmonics, then restores the level at the harmonics themselves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SmoothAndRecover(double period)
    {
        double step = Math.PI / period;
        var angle = new Phasor(step, step);
        for (int n = 1; n < fft.Bins; n++, angle.Advance())
            frame[n] *= angle.Sin / (n * step) * (1 - 4 * Q1 * angle.Sin * angle.Sin);
    }
}
