namespace Nsf.Signal;

/// <summary>Mel-cepstra of the CheapTrick envelope: ln |H| = sum of c[m] cos(m w), on the warped scale w.</summary>
internal static class MelCepstrum
{
    /// <summary>Frame b is at sample b * hop.</summary>
    public static FrameCentres Grid(int samples, int hop) => FrameCentres.FromZero(samples, hop);

    /// <summary>Row-major [frames, coefficients], with a frame for each F0 (in Hz, 0 where unvoiced).</summary>
    public static float[] Extract(Waveform waveform, float[] f0, int hop, int coefficients, double alpha)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(hop);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(coefficients);
        if (!(Math.Abs(alpha) < 1))
            throw new ArgumentOutOfRangeException(nameof(alpha), "The all-pass constant lies between -1 and 1.");

        var envelope = new CheapTrick(waveform);
        var warp = new FrequencyWarp(CheapTrick.DftSize(waveform.SampleRate) / 2 + 1, coefficients, alpha);
        double[] warped = new double[coefficients];
        float[] cepstra = new float[checked(f0.Length * coefficients)];
        for (int frame = 0; frame < f0.Length; frame++)
        {
            warp.Apply(envelope.Cepstrum(frame * hop, f0[frame]), warped);
            for (int m = 0; m < coefficients; m++)
                cepstra[frame * coefficients + m] = (float)warped[m];
        }
        return cepstra;
    }

    /// <summary>
    /// The all-pass constant, to three decimals, whose warping is nearest the mel scale ln(1 + f / 1000 Hz) in least
    /// squares: 0.41 at 16 kHz.
    /// </summary>
    public static double AlphaFor(int sampleRate)
    {
        int low = 0, high = 999;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (MelMisfit(middle / 1000.0, sampleRate) <= MelMisfit((middle + 1) / 1000.0, sampleRate))
                high = middle;
            else
                low = middle + 1;
        }
        return low / 1000.0;
    }

    private static double MelMisfit(double alpha, int sampleRate)
    {
        const int points = 200;
        double nyquistKhz = sampleRate / 2000.0, sum = 0;
        for (int i = 1; i < points; i++)
        {
            double mel = Math.Log(1 + nyquistKhz * i / points) / Math.Log(1 + nyquistKhz);
            sum += Math.Pow(FrequencyWarp.Warp(Math.PI * i / points, alpha) / Math.PI - mel, 2);
        }
        return sum;
    }
}
