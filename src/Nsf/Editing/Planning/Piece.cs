namespace Nsf.Editing;

/// <summary>A span of the edited recording that is either copied from the original or made anew.</summary>
/// <param name="Start">Its first sample.</param>
/// <param name="End">The sample after its last. It overlaps the next piece, and the two are joined there.</param>
/// <param name="IsNew">Whether it is made anew.</param>
internal readonly record struct Piece(int Start, int End, bool IsNew)
{
    /// <summary>No new piece is longer, which bounds the memory that an edit takes.</summary>
    public const int LongestSeconds = 20;

    // The lengths of joins, in cells. One within a voice has harmonics to bring into phase, which takes longer.
    private const int ShortJoin = 2, LongJoin = 8;

    /// <summary>The pieces in order. Joins lie outside the changes, where both pieces have the same sound.</summary>
    /// <param name="own">The original's F0.</param>
    /// <param name="time">Where the original's samples go.</param>
    /// <param name="changes">Whether a cell changes. Cell b lies between frames b and b + 1.</param>
    public static List<Piece> Cut(TakePitch own, TimeMap time, Func<int, bool> changes)
    {
        int cells = own.Grid.Count - 1;
        int Sample(int cell) => (int)time.ToEdited((long)cell * own.Grid.Hop);
        int Join(int frame, int room) => Math.Min(own.F0[frame] > 0 ? LongJoin : ShortJoin, room / 3);

        List<Piece> pieces = [];
        int newFrom = 0;
        foreach ((int from, int to) in Runs.Of(cells, cell => !changes(cell)))
        {
            if (to - from < 3 * ShortJoin && to - from < cells)
                continue;
            if (from > 0)
                AddNew(pieces, newFrom, Sample(from + Join(from + 1, to - from)), own);
            pieces.Add(new Piece(Sample(from), Math.Min(Sample(to), time.Length), IsNew: false));
            newFrom = to < cells ? Sample(to - Join(to - 1, to - from)) : time.Length;
        }
        if (newFrom < time.Length)
            AddNew(pieces, newFrom, time.Length, own);
        return pieces;
    }

    private static void AddNew(List<Piece> pieces, int start, int end, TakePitch own)
    {
        int parts = 1 + (end - start) / (LongestSeconds * own.SampleRate), join = LongJoin * own.Grid.Hop;
        int Cut(int part) => start + (int)((long)(end - start) * part / parts);
        for (int part = 0; part < parts; part++)
            pieces.Add(new Piece(Cut(part), Math.Min(Cut(part + 1) + join, end), IsNew: true));
    }
}
