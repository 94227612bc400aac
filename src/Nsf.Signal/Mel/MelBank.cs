namespace Nsf.Signal;

/// <summary>Mel filter banks, row-major [bins, bands]: triangles in Hz, applied to magnitudes.</summary>
internal static class MelBank
{
    // Both scales are linear below this frequency and logarithmic above.
    private const double KneeHz = 1000;

    private const double SlaneyKneeMel = 15;
    private static readonly double SlaneyLogStep = Math.Log(6.4) / 27;

    public static float[] Create(MelSettings settings)
    {
        if (settings.FindConflict() is string conflict)
            throw new ArgumentException($"These mel settings cannot work: {conflict}.", nameof(settings));
        return settings.Bank switch
        {
            MelScale.Nii => Nii(settings),
            MelScale.Htk => Triangles(settings, HtkEdges(settings, settings.Bands + 2), firstBand: 0),
            _ => Slaney(settings),
        };
    }

    /// <summary>The sum of each band's weights, which is 0 for a band too narrow to hold a bin.</summary>
    public static double[] Sums(float[] bank, int bands)
    {
        double[] sums = new double[bands];
        for (int i = 0; i < bank.Length; i++)
        {
            if (bank[i] != 0)
                sums[i % bands] += bank[i];
        }
        return sums;
    }

    /// <summary>The bank of Slaney's Auditory Toolbox, which is librosa's default.</summary>
    public static float[] Slaney(int sampleRate, int dftSize, int bands, double lowestHz, double highestHz) =>
        Slaney(new MelSettings(sampleRate, Hop: 1, dftSize, WindowLength: dftSize, bands, lowestHz, highestHz));

    /// <summary>A frequency on Slaney's mel scale.</summary>
    public static double ToMel(double hz) =>
        hz < KneeHz ? hz * SlaneyKneeMel / KneeHz : SlaneyKneeMel + Math.Log(hz / KneeHz) / SlaneyLogStep;

    private static float[] Slaney(MelSettings settings)
    {
        static double ToHz(double mel) => mel < SlaneyKneeMel
            ? mel * KneeHz / SlaneyKneeMel
            : KneeHz * Math.Exp((mel - SlaneyKneeMel) * SlaneyLogStep);

        return Triangles(settings, Edges(settings, settings.Bands + 2, ToMel, ToHz), firstBand: 0);
    }

    /// <summary>
    /// NII's bank: edges on the HTK mel scale, respaced evenly in Hz below 1 kHz. Band 0 is the lowest bin alone.
    /// </summary>
    private static float[] Nii(MelSettings settings)
    {
        double[] edges = HtkEdges(settings, settings.Bands + 1);
        int knee = Math.Min(edges.Count(hz => hz < KneeHz), settings.Bands);
        for (int j = 1; j < knee; j++)
            edges[j] = double.Lerp(edges[0], edges[knee], (double)j / knee);

        float[] bank = Triangles(settings, edges, firstBand: 1);
        double binsPerHz = (double)settings.DftSize / settings.SampleRate;
        bank[(int)Math.Round(settings.LowestHz * binsPerHz) * settings.Bands] = (float)binsPerHz;
        return bank;
    }

    private static double[] HtkEdges(MelSettings settings, int count) =>
        Edges(settings, count, hz => Math.Log(1 + hz / 700), mel => 700 * double.ExpM1(mel));

    private static double[] Edges(
        MelSettings settings, int count, Func<double, double> toMel, Func<double, double> toHz) =>
        Windows.Tabulate(
            count, j => toHz(double.Lerp(toMel(settings.LowestHz), toMel(settings.HighestHz), j / (count - 1.0))));

    private static float[] Triangles(MelSettings settings, double[] edges, int firstBand)
    {
        float[] bank = new float[settings.Bins * settings.Bands];
        double binHz = (double)settings.SampleRate / settings.DftSize;
        for (int j = 0; j + 2 < edges.Length; j++)
        {
            (double left, double peak, double right) = (edges[j], edges[j + 1], edges[j + 2]);
            double top = settings.Bank == MelScale.Htk ? 1 : 2 / (right - left);
            for (int k = (int)(left / binHz); k < settings.Bins && k * binHz < right; k++)
            {
                double height = Math.Min((k * binHz - left) / (peak - left), (right - k * binHz) / (right - peak));
                bank[k * settings.Bands + firstBand + j] = (float)(Math.Max(0, height) * top);
            }
        }
        return bank;
    }
}
