namespace Nsf.Signal;

/// <summary>
/// The log-mels that a recording would have with another pitch, other formants or other timing, as a
/// <see cref="FrameRereader"/> reads them.
/// </summary>
internal sealed class Rereading(
    ISampleSource audio, MelSettings mel, VoiceChange change, Func<double, double> toRecording)
{
    /// <summary>The pace is constant for this many samples.</summary>
    private const int PaceSamples = 32;

    /// <summary>Within a frame the pace stays within this factor of its centre's. More is an error of F0.</summary>
    private const double LargestPaceChange = 1.25;

    private readonly SampleWindow samples = new(audio);
    private readonly FrameRereader reader = new(mel);

    /// <summary>Row-major [frames, bands], and each frame's new F0.</summary>
    /// <param name="audio">The recording, at the convention's rate.</param>
    /// <param name="mel">The convention.</param>
    /// <param name="frames">How many to make.</param>
    /// <param name="change">What is to move.</param>
    /// <param name="toRecording">Gives the recording's time for a time in the frames, both in seconds.</param>
    /// <param name="cancellation">Is checked between frames.</param>
    public static (float[] LogMels, float[] F0) Extract(
        ISampleSource audio,
        MelSettings mel,
        int frames,
        VoiceChange change,
        Func<double, double> toRecording,
        CancellationToken cancellation)
    {
        var reading = new Rereading(audio, mel, change, toRecording);
        FrameCentres grid = LogMel.Grid(mel, 0);
        float[] logMels = new float[checked(frames * mel.Bands)], f0 = new float[frames];
        for (int b = 0; b < frames; b++)
        {
            cancellation.ThrowIfCancellationRequested();
            double now = (double)grid.Centre(b) / mel.SampleRate, then = toRecording(now);
            reading.Read(now, then, logMels.AsSpan(b * mel.Bands, mel.Bands));
            f0[b] = change.IsVoiced(then) ? (float)(change.OwnHz(then) * change.PitchRatio(then)) : 0;
        }
        return (logMels, f0);
    }

    /// <summary>The new frame at one time, which lies at another in the recording.</summary>
    private void Read(double now, double then, Span<float> logMels)
    {
        FrameChange moves = FrameChange.None with { FormantRatio = change.FormantRatio(then) };
        if (change.IsNearVoice(then))
        {
            moves = moves with { OwnHz = change.OwnHz(then), PitchRatio = change.PitchRatio(then) };
            FindPlaces(now, then, moves.PitchRatio);
        }
        int reach =
            reader.HalfSpan(moves.PitchRatio * LargestPaceChange, moves.OwnHz > 0 ? moves.OwnHz : mel.SampleRate);
        reader.Read(samples.At((long)Math.Round(then * mel.SampleRate) - reach, 2 * reach), reach, moves, logMels);
    }

    /// <summary>
    /// Finds where each sample of the frame lies in the recording, from its centre. The pace is the F0 that is wanted
    /// at that sample over the F0 that the recording has at that place, so glides and vibrato come out as wanted too.
    /// </summary>
    private void FindPlaces(double now, double then, double ratio)
    {
        double[] places = reader.Places;
        int middle = places.Length / 2;
        foreach (int direction in (ReadOnlySpan<int>)[1, -1])
        {
            double place = 0, pace = ratio;
            for (int n = middle; (uint)n < places.Length; n += direction, place += direction * pace)
            {
                places[n] = place;
                if ((n - middle) % PaceSamples != 0)
                    continue;
                double ahead = direction * PaceSamples / 2.0;
                double wanted = toRecording(now + (n - middle + ahead) / mel.SampleRate);
                double ownHz = change.OwnHz(then + (place + ahead * pace) / mel.SampleRate);
                pace = Math.Clamp(
                    change.OwnHz(wanted) * change.PitchRatio(wanted) / ownHz,
                    ratio / LargestPaceChange,
                    ratio * LargestPaceChange);
            }
        }
    }
}
