namespace Nsf.Engine;

/// <summary>A tensor in a graph, before it has a length or a place in memory.</summary>
internal sealed class Value(string name, Rate rate, int channels, int fixedRows = 1)
{
    /// <summary>The natural speech, which training gives to every graph.</summary>
    public static Value Natural { get; } = new("natural", Rate.Sample, 1);

    /// <summary>The graph's output with other random draws, which training gives to a graph that reads it.</summary>
    public static Value SecondDraw { get; } = new("second_draw", Rate.Sample, 1);

    public string Name { get; } = name;

    public Rate Rate { get; } = rate;

    public int Channels { get; } = channels;

    /// <summary>
    /// Whether all the sequences of a batch share one tensor, as they do weights that a layer computes.
    /// </summary>
    public bool IsShared { get; init; }

    public int RowsIn(int frames, int hop) =>
        Rate == Rate.Utterance ? fixedRows : checked(frames * Rate.RowsPerFrame(hop));

    /// <summary>Creates a value at the same rate, whose name is this one's plus a suffix.</summary>
    public Value Derive(string suffix, int? channels = null) => new($"{Name}.{suffix}", Rate, channels ?? Channels);

    public override string ToString() => Name;
}
