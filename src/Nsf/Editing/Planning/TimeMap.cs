using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>
/// Where each of a recording's samples goes when its speed changes. Plosives and other onsets keep their length, and
/// what lies between them takes up the difference. The map is straight within each cell, from one frame to the next.
/// </summary>
internal sealed class TimeMap
{
    /// <summary>Each stretch of this many cells, 2 s, gets its exact new length, so the tempo never drifts.</summary>
    private const int CellsInStretch = 400;

    /// <summary>Onsets may take this share of a stretch, before or after. Beyond it they change speed too.</summary>
    private const double MostOnsetShare = 0.7;

    private readonly int hop;
    private readonly double[] edited; // each frame's place in the edited recording
    private readonly bool[] stretches;

    private TimeMap(int hop, int length, double[] factors)
    {
        (this.hop, edited) = (hop, new double[factors.Length + 1]);
        stretches = Array.ConvertAll(factors, factor => factor != 1);

        // Frames fall on whole samples, so that a cell which keeps its length can be copied.
        double gained = 0, total = length;
        for (int cell = 0; cell < factors.Length; cell++)
        {
            gained += (factors[cell] - 1) * hop;
            total += (factors[cell] - 1) * Math.Min(hop, length - (long)cell * hop);
            edited[cell + 1] = Math.Max((cell + 1.0) * hop + Math.Round(gained), edited[cell]);
        }
        Length = total <= AudioFile.MostFrames
            ? (int)Math.Max(Math.Round(total), 1)
            : throw new InvalidDataException("The edited audio would be too long. Split the input into parts.");
    }

    /// <summary>That of the edited recording, in samples.</summary>
    public int Length { get; }

    /// <param name="take">The recording.</param>
    /// <param name="grid">Its frames.</param>
    /// <param name="speed">How many times faster it is to go.</param>
    /// <param name="isInRange">Whether a frame is to take that speed.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public static TimeMap Of(
        ISampleSource take, FrameCentres grid, double speed, Func<int, bool> isInRange, CancellationToken cancellation)
    {
        double[] factors = [.. Enumerable.Repeat(1.0, grid.Count - 1)];
        if (speed == 1)
            return new TimeMap(grid.Hop, take.Length, factors);

        bool[] isOnset = Onsets.Find(take, grid.Hop, factors.Length, cancellation);
        foreach ((int from, int to) in Runs.Of(factors.Length, cell => isInRange(cell) && isInRange(cell + 1)))
        {
            int parts = Math.Max((to - from) / CellsInStretch, 1);
            int Cut(int part) => from + (int)((long)(to - from) * part / parts);
            for (int part = 0; part < parts; part++)
            {
                Range cells = Cut(part)..Cut(part + 1);
                long samples = Math.Min((long)Cut(part + 1) * grid.Hop, take.Length) - (long)Cut(part) * grid.Hop;
                Share(factors.AsSpan(cells), isOnset.AsSpan(cells), (double)samples / grid.Hop, speed);
            }
        }
        return new TimeMap(grid.Hop, take.Length, factors);
    }

    public bool Stretches(int cell) => stretches[cell];

    public long ToEdited(long sample)
    {
        long cell = sample / hop;
        return cell >= stretches.Length
            ? (long)edited[^1] + sample - (long)stretches.Length * hop
            : (long)Math.Round(double.Lerp(edited[cell], edited[cell + 1], (double)(sample % hop) / hop));
    }

    /// <summary>Beyond the recording's ends, time runs at its own speed.</summary>
    public double ToOriginal(double sample)
    {
        int found = Array.BinarySearch(edited, sample), cell = found >= 0 ? found : ~found - 1;
        if (found >= 0 || cell < 0 || cell == stretches.Length)
            return (double)Math.Max(cell, 0) * hop + sample - edited[Math.Max(cell, 0)];
        return hop * (cell + (sample - edited[cell]) / (edited[cell + 1] - edited[cell]));
    }

    /// <summary>Sets the factors on the lengths of a stretch's cells, of which the last may be partial.</summary>
    private static void Share(Span<double> factors, ReadOnlySpan<bool> isOnset, double length, double speed)
    {
        double onsets = isOnset.Count(true) - (isOnset[^1] ? factors.Length - length : 0), wanted = length / speed;
        if (onsets > MostOnsetShare * length)
        {
            factors.Fill(1 / speed);
            return;
        }
        double ofOnsets = Math.Min(1, MostOnsetShare * wanted / Math.Max(onsets, double.Epsilon));
        double ofRest = (wanted - ofOnsets * onsets) / (length - onsets);
        for (int cell = 0; cell < factors.Length; cell++)
            factors[cell] = isOnset[cell] ? ofOnsets : ofRest;
    }
}
