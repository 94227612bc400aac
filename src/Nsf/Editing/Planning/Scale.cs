namespace Nsf.Editing;

/// <summary>A scale in equal temperament, with A at 440 Hz.</summary>
/// <param name="Tonic">Semitones above C.</param>
/// <param name="Degrees">Semitones above the tonic.</param>
internal sealed record Scale(int Tonic, int[] Degrees)
{
    private const string Chromatic = "chromatic";

    private static readonly OrderedDictionary<string, int[]> Modes = new()
    {
        ["major"] = [0, 2, 4, 5, 7, 9, 11],
        ["minor"] = [0, 2, 3, 5, 7, 8, 10],
        ["harmonic-minor"] = [0, 2, 3, 5, 7, 8, 11],
        ["melodic-minor"] = [0, 2, 3, 5, 7, 9, 11],
        ["dorian"] = [0, 2, 3, 5, 7, 9, 10],
        ["phrygian"] = [0, 1, 3, 5, 7, 8, 10],
        ["lydian"] = [0, 2, 4, 6, 7, 9, 11],
        ["mixolydian"] = [0, 2, 4, 5, 7, 9, 10],
        ["major-pentatonic"] = [0, 2, 4, 7, 9],
        ["minor-pentatonic"] = [0, 3, 5, 7, 10],
        ["blues"] = [0, 3, 5, 6, 7, 10],
        [Chromatic] = [.. Enumerable.Range(0, 12)],
    };

    /// <summary>What <see cref="Parse"/> takes, for messages.</summary>
    public static string Forms =>
        $"a tonic and a mode, such as A:minor or F#:major. The modes are {string.Join(", ", Modes.Keys)}";

    /// <summary>Reads <c>A:minor</c>, <c>Bb:major</c> or <c>chromatic</c>, in any case. Null for other text.</summary>
    public static Scale? Parse(string text)
    {
        string[] parts = text.ToLowerInvariant().Split(':', StringSplitOptions.TrimEntries);
        if (parts is [Chromatic])
            return new Scale(0, Modes[Chromatic]);
        if (parts is not [[>= 'a' and <= 'g' and char letter, .. string accidental], string mode])
            return null;
        int? alteration = accidental switch { "" => 0, "#" or "♯" => 1, "b" or "♭" => -1, _ => null };
        return alteration is int semitones && Modes.TryGetValue(mode, out int[]? degrees)
            ? new Scale("c d ef g a b".IndexOf(letter) + semitones, degrees)
            : null;
    }

    /// <summary>The scale's note that is nearest to a pitch, both as MIDI numbers.</summary>
    public double Nearest(double pitch)
    {
        double nearest = double.PositiveInfinity;
        foreach (int degree in Degrees)
        {
            double note = Tonic + degree + 12 * Math.Round((pitch - Tonic - degree) / 12);
            nearest = Math.Abs(note - pitch) < Math.Abs(nearest - pitch) ? note : nearest;
        }
        return nearest;
    }
}
