using NAudio.Midi;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>Reads the melody of a Standard MIDI File, in seconds by its tempo map.</summary>
internal static class MidiMelody
{
    private const int DrumChannel = 10, LargestBytes = 16 << 20, NoBend = 8192;

    /// <summary>A file that sets no tempo has 120 beats a minute.</summary>
    private const double DefaultBeatSeconds = 0.5;

    public static bool IsMidi(string path)
    {
        using FileStream stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte[4];
        stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        return start.SequenceEqual("MThd"u8) || Path.GetExtension(path).ToLowerInvariant() is ".mid" or ".midi";
    }

    /// <summary>The first part that has notes. Of a chord it takes the top, and a note ends the one before.</summary>
    public static List<Note> Read(string path, Action<string>? onNote)
    {
        MidiFile file = Parse(path);
        var parts = file.Events.Index()
            .SelectMany(track => track.Item.OfType<NoteOnEvent>().Select(note => (Track: track.Index, Note: note)))
            .Where(at => at.Note is { Velocity: > 0, Channel: not DrumChannel, OffEvent: not null, NoteLength: > 0 })
            .GroupBy(at => (at.Track, at.Note.Channel), at => at.Note)
            .ToArray();
        if (parts.Length == 0)
            throw new InvalidDataException($"{path} has no notes, or only drums. Export the melody's track.");
        (int track, int channel) = parts[0].Key;
        if (parts.Length > 1)
            onNote?.Invoke($"{path} has {parts.Length} parts, and track {track + 1}, channel {channel} is taken.");
        if (file.Events[track].OfType<PitchWheelChangeEvent>().Any(bend => bend.Pitch != NoBend))
            onNote?.Invoke($"{path} has pitch bends, which are ignored: the voice keeps its own slides.");

        NoteOnEvent[] line = [.. parts[0].GroupBy(note => note.AbsoluteTime).OrderBy(chord => chord.Key)
            .Select(chord => chord.MaxBy(note => note.NoteNumber)!)];
        if (line.Length < parts[0].Count())
            onNote?.Invoke($"{path} has chords, of which the top notes are taken.");
        Func<long, double> seconds = Clock(file, track);
        IEnumerable<long> nextStarts = line.Skip(1).Select(note => note.AbsoluteTime).Append(long.MaxValue);
        return [.. line.Zip(nextStarts, (note, next) => new Note(
            seconds(note.AbsoluteTime), seconds(Math.Min(note.OffEvent!.AbsoluteTime, next)), note.NoteNumber))];
    }

    private static MidiFile Parse(string path)
    {
        using FileStream stream = InputFile.Open(path);
        if (stream.Length > LargestBytes)
            throw new InvalidDataException($"{path} is over {LargestBytes >> 20} MB. Export the melody's track alone.");
        try
        {
            var file = new MidiFile(stream, strictChecking: false);
            return (short)file.DeltaTicksPerQuarterNote is > 0 || (byte)file.DeltaTicksPerQuarterNote > 0
                ? file
                : throw new FormatException("Its ticks have no length");
        }
        catch (Exception e) when (e is FormatException or IOException or ArgumentException or OverflowException
            or InvalidOperationException or InvalidDataException or InvalidCastException or NullReferenceException)
        {
            throw new InvalidDataException(
                $"{path} is not a readable MIDI file ({e.Message.TrimEnd('.')}). Export it again.", e);
        }
    }

    /// <summary>Gives the time of a tick in a track.</summary>
    private static Func<long, double> Clock(MidiFile file, int track)
    {
        // A negative division is SMPTE time: minus the frames in a second, where 29 is 29.97, and the ticks in a frame.
        short division = (short)file.DeltaTicksPerQuarterNote;
        if (division < 0)
            return tick => tick / ((division >> 8 == -29 ? 30 / 1.001 : -(division >> 8)) * (byte)division);

        // In format 2 each track is a piece with its own tempo.
        IEnumerable<MidiEvent> events = file.FileFormat == 2 ? file.Events[track] : file.Events.SelectMany(all => all);
        List<(long Tick, double Seconds, double BeatSeconds)> tempos = [(0, 0, DefaultBeatSeconds)];
        double Seconds(long tick)
        {
            (long since, double start, double beat) = tempos.FindLast(tempo => tempo.Tick <= tick);
            return start + (tick - since) * beat / division;
        }

        foreach (TempoEvent tempo in events.OfType<TempoEvent>().OrderBy(tempo => tempo.AbsoluteTime))
            tempos.Add((tempo.AbsoluteTime, Seconds(tempo.AbsoluteTime), tempo.MicrosecondsPerQuarterNote / 1e6));
        return Seconds;
    }
}
