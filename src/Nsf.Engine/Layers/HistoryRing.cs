namespace Nsf.Engine;

internal static class HistoryRing
{
    /// <summary>The ring buffer for a causal layer that reads this many past rows, or null if it reads none.</summary>
    public static Value? For(Value input, Value output, int rows) =>
        rows > 0 ? new Value($"{output.Name}.history", Rate.Utterance, input.Channels, rows) : null;
}
