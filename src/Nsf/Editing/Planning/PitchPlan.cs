using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>Works out how far each frame's pitch is to move. Pitch is in semitones, and NaN where unvoiced.</summary>
internal sealed class PitchPlan
{
    /// <summary>A note's correction passes into the next one's over this long, as does a curve's into none.</summary>
    private const double GlideSeconds = 0.04;

    /// <summary>A melody and a singer may differ by this much in where a note starts or ends.</summary>
    private const double TimingSeconds = 0.12;

    private readonly float[] own;
    private readonly double step;
    private readonly List<Note> targets = [];

    public PitchPlan(TakePitch take, PitchTarget? target, EditOptions options)
    {
        (own, step, Shift) = (Array.ConvertAll(take.F0, Semitones.FromHz), take.Step, new float[take.F0.Length]);
        if (target?.Curve is { } curve)
            FollowCurve(curve);
        if (target?.Melody is { } melody)
            FollowMelody(melody, options.PitchShift);
        for (int frame = 0; frame < own.Length; frame++)
            Shift[frame] += float.IsNaN(own[frame]) ? 0 : (float)options.PitchShift;
        if (options.Snap is not null)
            Snap(Scale.Parse(options.Snap)!);
        if (options.Vibrato != 1)
            ScaleVibrato(options.Vibrato);
        const float Largest = (float)SynthesisOptions.LargestPitchShift;
        foreach (ref float semitones in Shift.AsSpan())
            semitones = Math.Clamp(semitones, -Largest, Largest);
    }

    /// <summary>For each frame; 0 where unvoiced.</summary>
    public float[] Shift { get; }

    /// <summary>The notes of the melody or the scale, or else those that the voice sings after a shift.</summary>
    public IEnumerable<Note> Notes(float[] shift)
    {
        IEnumerable<Note> notes = targets.Count > 0
            ? targets
            : SungNotes.Find(Moved(shift), step).Select(note => Timed(note, Math.Round(note.Centre)));
        foreach (Note note in notes)
            yield return note;
    }

    private float[] Moved(float[] shift) => [.. own.Zip(shift, (pitch, semitones) => pitch + semitones)];

    private Note Timed(SungNote note, double pitch) => new(note.From * step, note.To * step, pitch);

    private int Frames(double seconds) => (int)Math.Round(seconds / step);

    private IEnumerable<(int From, int To)> VoicedRuns() => Runs.Of(own.Length, frame => !float.IsNaN(own[frame]));

    /// <summary>Where the curve ends within a voice, its last shift fades out.</summary>
    private void FollowCurve(float[] hz)
    {
        int glide = Frames(GlideSeconds);
        bool IsFree(int frame) => (uint)frame < own.Length && hz[frame] == 0 && !float.IsNaN(own[frame]);
        foreach ((int from, int to) in Runs.Of(own.Length, frame => hz[frame] > 0 && !float.IsNaN(own[frame])))
        {
            for (int frame = from; frame < to; frame++)
                Shift[frame] = Semitones.FromHz(hz[frame]) - own[frame];
            foreach ((int edge, int direction) in (ReadOnlySpan<(int, int)>)[(from, -1), (to - 1, 1)])
            {
                for (int away = 1; away < glide && IsFree(edge + direction * away); away++)
                    Shift[edge + direction * away] += Shift[edge] * (glide - away) / glide;
            }
        }
    }

    private void FollowMelody(IReadOnlyList<Note> melody, double transposition)
    {
        List<(int From, int To, double Semitones)> moves = [];
        int slack = Frames(TimingSeconds), passed = 0;
        foreach (SungNote sung in SungNotes.Find(own, step))
        {
            while (passed < melody.Count && Frames(melody[passed].End) <= sung.From)
                passed++;

            // A written note that only brushes a sung one belongs to its neighbour.
            int reached = sung.From;
            foreach (Note note in melody.Skip(passed).TakeWhile(note => Frames(note.Start) < sung.To))
            {
                int from = Math.Max(Frames(note.Start), sung.From), to = Math.Min(Frames(note.End), sung.To);
                int shorter = Math.Min(sung.To - sung.From, Frames(note.End) - Frames(note.Start));
                if (to - from <= Math.Min(slack, shorter / 2))
                    continue;
                if (from - reached > slack)
                    moves.Add((reached, reached = from, 0));
                bool showsCentre = to - from >= 2 * Frames(SungNotes.VibratoSeconds);
                double centre = showsCentre ? SungNotes.Centre(own.AsSpan(from..to)) : sung.Centre;
                moves.Add((reached, reached = to, note.Pitch - centre));
            }
            if (reached == sung.From || sung.To - reached > slack)
                moves.Add((reached, sung.To, 0));
            else
                moves[^1] = moves[^1] with { To = sung.To };
        }
        Move(moves);
        targets.AddRange(melody.Select(note => note with { Pitch = note.Pitch + transposition }));
    }

    private void Snap(Scale scale)
    {
        SungNote[] notes = [.. SungNotes.Find(Moved(Shift), step)];
        Move(notes.Select(note => (note.From, note.To, scale.Nearest(note.Centre) - note.Centre)));
        targets.Clear();
        targets.AddRange(notes.Select(note => Timed(note, scale.Nearest(note.Centre))));
    }

    /// <summary>Moves each note as a whole. A slide passes evenly from one note's move to the next one's.</summary>
    private void Move(IEnumerable<(int From, int To, double Semitones)> notes)
    {
        float[] moves = [.. Enumerable.Repeat(float.NaN, own.Length)];
        foreach ((int from, int to, double semitones) in notes)
            moves.AsSpan(from..to).Fill((float)semitones);
        foreach ((int from, int to) in VoicedRuns())
        {
            float[] run = moves[from..to];
            foreach ((int start, int end) in Runs.Of(run.Length, frame => float.IsNaN(moves[from + frame])))
            {
                float before = run[start > 0 ? start - 1 : end], after = end < run.Length ? run[end] : before;
                for (int frame = start; frame < end; frame++)
                    run[frame] = float.Lerp(before, after, (frame + 1f - start) / (end + 1 - start));
            }
            foreach ((int frame, float semitones) in SungNotes.MovingMean(run, Frames(GlideSeconds)).Index())
                Shift[from + frame] += semitones;
        }
    }

    /// <summary>The change fades towards each note's ends, so the slides there are left alone.</summary>
    private void ScaleVibrato(double factor)
    {
        const double Widest = SungNotes.WidestVibrato;
        float[] pitch = Moved(Shift);
        int fade = Frames(SungNotes.VibratoSeconds / 2);
        foreach ((int from, int to, double centre) in SungNotes.Find(pitch, step))
        {
            float[] vibrato = SungNotes.Vibrato(
                Array.ConvertAll(pitch[from..to], at => (float)Math.Clamp(at - centre, -Widest, Widest)), step);
            for (int frame = 0; frame < vibrato.Length; frame++)
            {
                double inside = Math.Min((double)Math.Min(frame, vibrato.Length - 1 - frame) / fade, 1);
                Shift[from + frame] += (float)((factor - 1) * Windows.Hann(-double.CosPi(inside)) * vibrato[frame]);
            }
        }
    }
}
