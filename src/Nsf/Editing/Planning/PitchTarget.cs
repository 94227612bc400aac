using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Editing;

/// <summary>The pitch that a file asks for: a curve or a melody.</summary>
/// <param name="Curve">Hz for each of an edit's frames, and 0 where the file says nothing.</param>
/// <param name="Melody">Notes in order, of which no two overlap.</param>
internal sealed record PitchTarget(float[]? Curve, IReadOnlyList<Note>? Melody)
{
    private const float LowestHz = 20, HighestHz = 4000;

    /// <summary>Extractors differ by this many frames in how they treat a recording's ends.</summary>
    private const int SpareFrames = 2;

    public static PitchTarget Read(string path, ISampleSource take, Action<string>? onNote)
    {
        using var pipes = new HeldPipes([path], CancellationToken.None);
        if (MidiMelody.IsMidi(path))
        {
            List<Note> melody = MidiMelody.Read(path, onNote);
            return melody[0].Start < take.Duration() ? new PitchTarget(null, melody) : throw new InvalidDataException(
                Invariant($"{path} starts at {melody[0].Start:0.###} s, after the audio's end. Move its notes."));
        }

        F0Track track = F0File.Read(path, onNote);
        if (track.Hz.Length == 0)
            throw new InvalidDataException($"{path} has no values. Give a time and F0 on each line.");
        if (Array.FindIndex(track.Hz, hz => hz is not (0 or (>= LowestHz and <= HighestHz))) is >= 0 and int row)
        {
            throw new InvalidDataException(Invariant($"{path}: value {row + 1} is {track.Hz[row]}. ")
                + Invariant($"Give F0 from {LowestHz} to {HighestHz} Hz, or 0 to leave the voice as it is."));
        }
        if (!Array.Exists(track.Hz, hz => hz > 0))
            onNote?.Invoke($"{path} has no F0, so it changes nothing.");
        track = track with { Seconds = track.Seconds ?? TimesOfFrames(track, take.Duration()) };
        return new PitchTarget(track.AtFrames(TakePitch.Unvoiced(take).Grid, take.SampleRate, onNote: null), null);
    }

    /// <summary>A file without times has the usual frames whose number fits the recording best.</summary>
    private static double[] TimesOfFrames(F0Track track, double duration)
    {
        (double First, double Step)[] usual =
        [
            (0, 0.005), (0, 0.01), (0, 0.02),
            .. MelPresets.All.Values.Select(mel =>
                ((double)LogMel.Grid(mel, 0).FirstCentre / mel.SampleRate, (double)mel.Hop / mel.SampleRate)),
        ];
        double Misfit((double First, double Step) frames) =>
            Math.Abs((duration - frames.First) / frames.Step + 0.5 - track.Hz.Length);
        (double first, double step) = usual.MinBy(Misfit);
        return Misfit((first, step)) <= SpareFrames + 0.5
            ? Windows.Tabulate(track.Hz.Length, frame => first + frame * step)
            : throw new InvalidDataException(Invariant($"{track.Path} has {track.Hz.Length} values without times, ")
                + Invariant($"which fit {duration:0.###} s at no usual frame rate. Give a time and F0 on each line."));
    }
}
