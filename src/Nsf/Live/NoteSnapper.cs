using Nsf.Editing;

namespace Nsf.Live;

/// <summary>
/// Finds how far a voice is from a scale, as it is sung. A note's centre is the median pitch over the last cycle of
/// vibrato, so vibrato and slides are kept. All pitches are in semitones.
/// </summary>
internal sealed class NoteSnapper(double frameSeconds)
{
    /// <summary>Another note takes over only once it is nearer by this much, so that no trill arises.</summary>
    private const double Hysteresis = 0.2;

    private readonly double[] recent = new double[(int)Math.Round(SungNotes.VibratoSeconds / frameSeconds)];
    private int count, next;
    private double note = double.NaN;

    /// <summary>Takes a frame's pitch, and gives the correction for it.</summary>
    public double Correct(double pitch, Scale scale)
    {
        (recent[next], next, count) = (pitch, (next + 1) % recent.Length, Math.Min(count + 1, recent.Length));
        Span<double> sorted = stackalloc double[count];
        recent.AsSpan(0, count).CopyTo(sorted);
        sorted.Sort();
        double centre = (sorted[(count - 1) / 2] + sorted[count / 2]) / 2, nearest = scale.Nearest(centre);
        bool stays = Math.Abs(note - centre) < Math.Abs(nearest - centre) + Hysteresis && scale.Nearest(note) == note;
        note = stays ? note : nearest;
        return note - centre;
    }

    /// <summary>Ends the note, as an unvoiced frame does.</summary>
    public void Rest() => (count, next, note) = (0, 0, double.NaN);
}
