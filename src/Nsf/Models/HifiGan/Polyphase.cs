namespace Nsf.Models;

/// <summary>
/// Some neighbouring phases of a transposed convolution, which read the same input rows. Computed as an ordinary
/// convolution with a set of outputs for each phase, they multiply none of the zeros that upsampling would insert.
/// </summary>
/// <param name="First">The first phase: its output's place among the rows that one input row becomes.</param>
/// <param name="Count">The number of phases.</param>
/// <param name="TapsBehind">The input rows that they read before their own.</param>
/// <param name="Taps">All the input rows that they read.</param>
internal sealed record Polyphase(int First, int Count, int TapsBehind, int Taps)
{
    /// <summary>The phases of a centred transposed convolution, in at most three groups.</summary>
    public static Polyphase[] Of(int rate, int taps) =>
    [
        .. from phase in Enumerable.Range(0, rate)
           let own = TapOf(rate, taps, phase, offset: 0)
           group phase by (Behind: (taps - 1 - own) / rate, Ahead: own / rate) into alike
           select new Polyphase(alike.First(), alike.Count(), alike.Key.Behind, alike.Key.Behind + 1 + alike.Key.Ahead),
    ];

    /// <summary>
    /// The transposed convolution's tap that connects an output phase to the input row <paramref name="offset"/> rows
    /// after its own.
    /// </summary>
    public static int TapOf(int rate, int taps, int phase, int offset) => phase + (taps - rate) / 2 - offset * rate;
}
