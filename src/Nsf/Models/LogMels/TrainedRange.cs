using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Models;

/// <summary>The log-mel conventions that a model for any convention is trained on.</summary>
internal static class TrainedRange
{
    public const int LowestRate = 16000, HighestRate = 48000, FewestBands = 64, MostBands = 256;
    public const int ShortestWindowMs = 20, LongestWindowMs = 96, MostHopsInWindow = 6, LowestTopHz = 7000;

    public static int Nearest(int sampleRate) => Math.Clamp(sampleRate, LowestRate, HighestRate);

    /// <summary>How a convention lies beyond the range, in words; null if it lies within.</summary>
    public static string? Exceeded(MelSettings mel)
    {
        double windowMs = 1000.0 * mel.WindowLength / mel.SampleRate, hops = (double)mel.WindowLength / mel.Hop;
        return mel.SampleRate is < LowestRate or > HighestRate
                ? $"a rate of {mel.SampleRate} Hz, outside {LowestRate} to {HighestRate}"
            : mel.Bands is < FewestBands or > MostBands
                ? $"{mel.Bands} bands, outside {FewestBands} to {MostBands}"
            : windowMs is < ShortestWindowMs or > LongestWindowMs
                ? Invariant($"a window of {windowMs:F0} ms, outside {ShortestWindowMs} to {LongestWindowMs}")
            : hops > MostHopsInWindow ? Invariant($"{hops:0.#} hops in a window, more than {MostHopsInWindow}")
            : mel.HighestHz < LowestTopHz ? Invariant($"bands that end at {mel.HighestHz} Hz, below {LowestTopHz}")
            : null;
    }
}
