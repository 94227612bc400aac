using Nsf.Recipes;
using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Training;

/// <summary>
/// Computes the features of a clip. Frame b stands for a hop of samples from b x hop, as in synthesis.
/// </summary>
internal static class ClipAnalysis
{
    /// <summary>The shortest usable recording. A segment loops a short one, and would then be mostly seams.</summary>
    private const double ShortestSeconds = 0.1;

    /// <summary>Returns a recording's features, or throws if the recording is of no use for training.</summary>
    /// <param name="source">The recording, and any features of the user's own.</param>
    /// <param name="audio">The recording at the model's rate and level.</param>
    /// <param name="settings">The model's features.</param>
    /// <param name="onNote">Is told of doubts about given features.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public static Features Of(
        SourceFiles source,
        PreparedAudio audio,
        FeatureSettings settings,
        Action<string> onNote,
        CancellationToken cancellation)
    {
        double seconds = audio.Samples.Duration();
        if (seconds < Math.Max(ShortestSeconds, (double)settings.Shape.Hop / settings.Shape.SampleRate))
            throw new InvalidDataException(Invariant($"{source.Audio} is too short to train on ({seconds:0.###} s)."));
        if (audio.VoiceRms <= Level.Silence)
            throw new InvalidDataException($"{source.Audio} is silent.");
        if (source.Features is not { } path)
            return FeatureExtractor.Analyse(audio.Samples, settings, threads: 1, cancellation);

        int frames = FeatureExtractor.Grid(audio.Samples.Length, settings).Count;
        InvalidDataException Misaligned(int given) => new(
            $"{path} has {given} frames, and the audio beside it has {frames}. "
            + "Predict the features with the recording's own durations, at the model's hop.");
        float[] TrackF0(int given)
        {
            if (Math.Abs(given - frames) > FeatureReader.MostFramesTrimmed)
                throw Misaligned(given);
            float[] f0 = FeatureExtractor.TrackF0(audio.Samples, settings, threads: 1, cancellation);
            Array.Resize(ref f0, given);
            return f0;
        }

        Features features = new FeatureReader(settings, onNote) { MissingF0 = TrackF0 }.Read(path, source.F0);
        return Math.Abs(features.FrameCount - frames) <= FeatureReader.MostFramesTrimmed
            ? features.Slice(0, Math.Min(frames, features.FrameCount))
            : throw Misaligned(features.FrameCount);
    }

    /// <summary>Writes the same speech played faster or slower. Scaling its F0 is far cheaper than tracking.</summary>
    public static Clip WriteAtSpeed(
        string path, Clip original, double speed, FeatureSettings settings, CancellationToken cancellation)
    {
        (int rate, int hop, _) = settings.Shape;
        int playedRate = (int)Math.Round(rate * speed);
        ISampleSource natural = original.Natural();
        ISampleSource played = Resampler.View(new SampleView(playedRate, natural.Length, false, natural.Read), rate);
        if (played.Length < hop)
            return original;

        using var audio = SampleStore.Of(played, mayUseDisk: true, cancellation);
        FrameCentres grid = FeatureExtractor.Grid(audio.Length, settings);
        float[] f0 = F0AtSpeed(original.ReadF0(), (float)playedRate / rate, grid);
        float[] spectral = FeatureExtractor.Spectral(audio, f0, settings, threads: 1, cancellation);
        return Clip.Write(path, settings.Shape, new Features(settings.Kind, spectral, f0), audio, cancellation);
    }

    /// <summary>
    /// Fills an excerpt in another log-mel convention with the same speech, cutting or padding its end.
    /// </summary>
    public static void Convert(Excerpt source, FeatureSettings from, Excerpt target, FeatureSettings to)
    {
        var original = new Waveform(source.Natural.ToArray(), from.Shape.SampleRate);
        float[] samples =
            Resampler.View(original, to.Shape.SampleRate).WithLength(target.Natural.Length).ToWaveform().Samples;
        samples.CopyTo(target.Natural);
        LogMel.Extract(samples, to.Mel).AsSpan(0, target.Spectral.Length).CopyTo(target.Spectral.Span);

        (FrameCentres before, FrameCentres after) = (LogMel.Grid(from.Mel, 0), LogMel.Grid(to.Mel, 0));
        for (int frame = 0; frame < target.F0.Length; frame++)
        {
            double sample = (double)after.Centre(frame) * original.SampleRate / to.Shape.SampleRate;
            target.F0.Span[frame] = (float)F0Contour.At(source.F0.Span, (sample - before.FirstCentre) / before.Hop);
        }
    }

    /// <summary>F0 at the frames of speech that is played so many times faster.</summary>
    public static float[] F0AtSpeed(float[] original, float speed, FrameCentres grid) =>
    [
        .. Enumerable.Range(0, grid.Count)
            .Select(frame => ((double)grid.Centre(frame) * speed - grid.FirstCentre) / grid.Hop)
            .Select(frame => speed * (float)F0Contour.At(original, frame)),
    ];
}
