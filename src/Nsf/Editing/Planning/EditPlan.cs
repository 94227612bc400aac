using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Editing;

/// <summary>All that an edit will do, decided before any sound is made. It holds a few numbers for each 5 ms.</summary>
/// <param name="Change">How the pitch and formants move.</param>
/// <param name="Time">How the timing does.</param>
/// <param name="Pieces">What the edited recording is spliced from.</param>
/// <param name="Notes">The notes that the edited voice is to sing, at the original's times.</param>
internal sealed record EditPlan(VoiceChange Change, TimeMap Time, IReadOnlyList<Piece> Pieces, IEnumerable<Note> Notes)
{
    /// <summary>Roughly the share of an edit's time that planning takes.</summary>
    public const double ShareOfWork = 0.2;

    /// <summary>A change fades out over this long outside a range.</summary>
    private const double FadeSeconds = 0.03;

    /// <summary>A change of less than a cent is not worth making the voice anew for.</summary>
    private const float LeastSemitones = 0.01f;

    public static EditPlan Of(ISampleSource take, EditOptions options, CancellationToken cancellation)
    {
        if (take.Length == 0)
            throw new InvalidDataException("The audio has no samples. Record or copy it again.");
        var own = TakePitch.Unvoiced(take);
        float[] shares = Shares(options.Ranges, own, take.Duration());
        PitchTarget? target = options.F0Path is null ? null : PitchTarget.Read(options.F0Path, take, options.OnNote);
        if (options.ChangesPitch || options.FormantShift != 0 || options.Speed != 1)
            own = TakePitch.Track(take, options.OnNote, x => options.Progress?.Report(ShareOfWork * x), cancellation);

        var pitch = new PitchPlan(own, target, options);
        float[] pitchShift = [.. pitch.Shift.Zip(shares, (semitones, share) => semitones * share)];
        float[] formantShift = Array.ConvertAll(shares, share => (float)options.FormantShift * share);
        var time = TimeMap.Of(take, own.Grid, options.Speed, frame => shares[frame] == 1, cancellation);
        bool Moves(int frame) => Math.Abs(pitchShift[frame]) >= LeastSemitones || formantShift[frame] != 0;

        return new EditPlan(
            new VoiceChange(own.Grid, own.SampleRate, own.F0, pitchShift, formantShift),
            time,
            Piece.Cut(own, time, cell => Moves(cell) || Moves(cell + 1) || time.Stretches(cell)),
            pitch.Notes(pitchShift));
    }

    /// <summary>How much of the change each frame gets: all of it within a range, and none far from one.</summary>
    private static float[] Shares(IReadOnlyList<(double Start, double End)> ranges, TakePitch frames, double duration)
    {
        float[] shares = new float[frames.Grid.Count];
        foreach ((double start, double end) in ranges.DefaultIfEmpty((0, duration)))
        {
            if (start >= duration)
            {
                throw new InvalidDataException(Invariant(
                    $"A range starts at {start} s, but the audio ends at {duration:0.###} s. Give times in seconds."));
            }
            int first = (int)Math.Round(start / frames.Step), fade = (int)(FadeSeconds / frames.Step);
            int last = end >= duration ? shares.Length - 1 : (int)Math.Round(end / frames.Step);
            for (int frame = Math.Max(first - fade, 0); frame <= Math.Min(last + fade, shares.Length - 1); frame++)
            {
                int outside = Math.Max(Math.Max(first - frame, frame - last), 0);
                shares[frame] = Math.Max(shares[frame], (float)Windows.Hann(double.CosPi((double)outside / fade)));
            }
        }
        return shares;
    }
}
