namespace Nsf.Training;

/// <summary>
/// The processes that train one model together. All must make the same calls in the same order, from the thread that
/// joined. This class is a process on its own; <see cref="MpiRanks"/> is one of an MPI job.
/// </summary>
internal class Ranks
{
    /// <summary>Six hexadecimal digits are 24 bits, which a float carries exactly.</summary>
    private const int DigitsPerFloat = 6;

    protected Ranks(int rank, int count) => (Rank, Count) = (rank, count);

    public static Ranks Alone { get; } = new(0, 1);

    public int Rank { get; }

    public int Count { get; }

    /// <summary>Whether this is the rank that writes the run folder and reports progress.</summary>
    public bool IsFirst => Rank == 0;

    /// <summary>Replaces each value by its sum over the ranks, once all have called.</summary>
    public virtual void Sum(Span<float> values)
    {
    }

    public void WaitForAll() => Sum([0]);

    /// <summary>Whether every rank gave the same text.</summary>
    public bool Agree(string text) => RanksWith(text).Count == Count;

    /// <summary>The ranks that gave the same text as this one, in order.</summary>
    public List<int> RanksWith(string text)
    {
        string digest = Digest.Of(text);
        float Piece(int index) => Convert.ToInt32(digest.Substring(index * DigitsPerFloat, DigitsPerFloat), 16);

        float[] own = [Piece(0), Piece(1)], all = new float[Count * own.Length];
        own.CopyTo(all, Rank * own.Length);
        Sum(all);
        return [.. Enumerable.Range(0, Count).Where(r => all.AsSpan(r * own.Length, own.Length).SequenceEqual(own))];
    }
}
