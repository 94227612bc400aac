namespace Nsf.Engine;

/// <summary>Some consecutive rows of a value, counted from the start of the utterance.</summary>
internal readonly record struct Rows(long Start, long End)
{
    public int Count => (int)(End - Start);

    /// <summary>The rows of another value that span the time of these rows and of a halo round them.</summary>
    /// <param name="rate">This value's rows in a frame.</param>
    /// <param name="otherRate">The other's.</param>
    /// <param name="halo">In rows of whichever has more of them.</param>
    public Rows Spanning(int rate, int otherRate, Halo halo = default)
    {
        if (otherRate == rate)
            return new Rows(Start - halo.Before, End + halo.After);
        return otherRate > rate
            ? new Rows(Floor(Start * otherRate, rate) - halo.Before, halo.After - Floor(-End * otherRate, rate))
            : new Rows(Floor((Start - halo.Before) * otherRate, rate), -Floor(-(End + halo.After) * otherRate, rate));
    }

    /// <summary>Those of these rows that lie from 0 to an end.</summary>
    public Rows Within(long end) => new(Math.Min(Math.Max(Start, 0), end), Math.Min(Math.Max(End, 0), end));

    /// <summary>Division that rounds down, below zero too.</summary>
    public static long Floor(long dividend, long divisor) => (dividend - (dividend < 0 ? divisor - 1 : 0)) / divisor;
}
