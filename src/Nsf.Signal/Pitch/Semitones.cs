namespace Nsf.Signal;

/// <summary>A note, with its times in seconds and its pitch as a MIDI number, which may have a fraction.</summary>
internal readonly record struct Note(double Start, double End, double Pitch);

/// <summary>Pitch in semitones, numbered as in MIDI: 69 is A4, at 440 Hz.</summary>
internal static class Semitones
{
    private static readonly string[] Names = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

    /// <summary>NaN for an unvoiced frame.</summary>
    public static float FromHz(float hz) => hz > 0 ? 69 + 12 * MathF.Log2(hz / 440) : float.NaN;

    public static string Name(int pitch) => FormattableString.Invariant($"{Names[pitch % 12]}{pitch / 12 - 1}");
}
