namespace Nsf.Engine;

/// <summary>A tensor in a graph, before it has a length or a place in memory.</summary>
internal sealed class Value(string name, Rate rate, int channels, int fixedRows = 1)
{
    public string Name { get; } = name;

    public Rate Rate { get; } = rate;

    public int Channels { get; } = channels;

    public int RowsIn(int frames, int hop) =>
        Rate == Rate.Utterance ? fixedRows : checked(frames * Rate.RowsPerFrame(hop));

    /// <summary>Creates a value at the same rate, whose name is this one's plus a suffix.</summary>
    public Value Derive(string suffix, int? channels = null) => new($"{Name}.{suffix}", Rate, channels ?? Channels);

    public override string ToString() => Name;
}
