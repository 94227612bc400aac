using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>Finds plosives and attacks: the places where the higher frequencies rise suddenly.</summary>
internal static class Onsets
{
    /// <summary>A cell rises if it has this many times the power of any just before it, 8 dB.</summary>
    private const double Rise = 6.3;

    /// <summary>The cells before it that count. They span any voice's period, so a pulse is no onset.</summary>
    private const int CellsBefore = 4;

    /// <summary>A rise to less than this share of the loudest cell's power, -45 dB, is background.</summary>
    private const double LeastShare = 3e-5;

    // An onset holds these cells around its rise: room for a join, and the burst with a join after it.
    private const int HeldBefore = 5, HeldAfter = 8;

    /// <summary>A sample less one this much earlier is a high-pass filter, which peaks at 4 kHz.</summary>
    private const double LagSeconds = 1 / 8000.0;

    /// <summary>For each cell of a hop of samples, whether it belongs to an onset.</summary>
    public static bool[] Find(ISampleSource take, int hop, int cells, CancellationToken cancellation)
    {
        var samples = new SampleWindow(take);
        int lag = (int)Math.Ceiling(LagSeconds * take.SampleRate);
        double[] powers = new double[cells];
        for (int cell = 0; cell < cells; cell++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<float> both = samples.At((long)cell * hop - lag, hop + lag), early = both[..hop];
            ReadOnlySpan<float> late = both[lag..];
            powers[cell] = Vectors.Dot(early, early) + Vectors.Dot(late, late) - 2.0 * Vectors.Dot(early, late);
        }

        bool[] isOnset = new bool[cells];
        double least = LeastShare * powers.Max();
        for (int cell = CellsBefore; cell < cells - 1; cell++)
        {
            double after = Math.Max(powers[cell], powers[cell + 1]);
            if (after > least && after > Rise * powers[(cell - CellsBefore)..cell].Max())
                isOnset.AsSpan(Math.Max(cell + 1 - HeldBefore, 0)..Math.Min(cell + HeldAfter, cells)).Fill(true);
        }
        return isOnset;
    }
}
