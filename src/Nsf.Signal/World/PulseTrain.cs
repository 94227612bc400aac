namespace Nsf.Signal;

/// <summary>One excitation, at a time in samples, that lasts until the next. An unvoiced one is noise alone.</summary>
internal readonly record struct Pulse(double Time, double Period, bool Voiced);

/// <summary>Turns an F0 track into instants of excitation, one for each turn of its phase.</summary>
internal static class PulseTrain
{
    // The lowest F0 that is synthesised. A longer period would not fit the DFT that shapes a pulse.
    private const double LowestHz = 30;

    public static IEnumerable<Pulse> Place(float[] f0, int hop, int sampleRate)
    {
        for (double time = 0; time < (double)f0.Length * hop;)
        {
            // Each period takes the F0 at its midpoint.
            double hz = F0Contour.At(f0, time / hop);
            double period = Period(hz > 0 ? hz : CheapTrick.UnvoicedHz, sampleRate);
            if (hz > 0 && F0Contour.At(f0, (time + period / 2) / hop) is > 0 and double middle)
                period = Period(middle, sampleRate);
            yield return new Pulse(time, period, Voiced: hz > 0);
            time += period;
        }
    }

    private static double Period(double hz, int sampleRate) => Math.Max(2, sampleRate / Math.Max(hz, LowestHz));
}
