namespace Nsf.Engine;

/// <summary>How many rows a value has to each frame of the utterance.</summary>
internal readonly record struct Rate
{
    /// <summary>Stands for the hop, which only the graph knows.</summary>
    private const int EverySample = -1;

    private readonly int rows;

    private Rate(int rows) => this.rows = rows;

    /// <summary>The rate of a value whose number of rows does not depend on the utterance's length.</summary>
    public static Rate Utterance => default;

    public static Rate Frame => new(1);

    public static Rate Sample => new(EverySample);

    /// <summary>Any number of rows to a frame, such as its mel bands, or the output of an upsampling layer.</summary>
    public static Rate PerFrame(int rows)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(rows);
        return new(rows);
    }

    /// <summary>The rows in one frame of <paramref name="hop"/> samples; 0 for <see cref="Utterance"/>.</summary>
    public int RowsPerFrame(int hop) => rows == EverySample ? hop : rows;
}
