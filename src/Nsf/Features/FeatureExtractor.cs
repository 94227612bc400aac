using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf;

/// <summary>Analyses audio as a recipe's resolved <c>[features]</c> table defines.</summary>
internal static class FeatureExtractor
{
    /// <summary>From audio at any rate and level.</summary>
    public static Features Extract(Waveform waveform, FeatureSettings settings) =>
        Analyse(Prepare(waveform, settings), settings);

    /// <summary>The audio at the model's rate, and at its level if it has one. The input is left as it is.</summary>
    public static Waveform Prepare(Waveform waveform, FeatureSettings settings)
    {
        using var prepared = new PreparedAudio(waveform, settings, onNote: null, CancellationToken.None);
        return prepared.Samples.ToWaveform();
    }

    /// <summary>Where the frames of so many samples at the model's rate lie, and how many there are.</summary>
    public static FrameCentres Grid(int samples, FeatureSettings settings) => settings.Kind == FeatureKind.Mel
        ? LogMel.Grid(settings.Mel, samples)
        : MelCepstrum.Grid(samples, settings.Shape.Hop);

    /// <summary>Pads audio with silence where the convention would leave its last samples without a frame.</summary>
    public static ISampleSource CoverWithFrames(ISampleSource audio, FeatureSettings settings)
    {
        FrameCentres grid = Grid(audio.Length, settings);
        return (long)grid.Count * grid.Hop < audio.Length ? audio.WithLength((grid.Count + 1) * grid.Hop) : audio;
    }

    /// <summary>
    /// From audio at the model's rate, whose level is taken as it is. It is read in blocks, and the result does not
    /// depend on the threads.
    /// </summary>
    public static Features Analyse(
        ISampleSource audio, FeatureSettings settings, int threads = 1, CancellationToken cancellation = default)
    {
        (int sampleRate, int hop, _) = settings.Shape;
        ArgumentOutOfRangeException.ThrowIfNotEqual(audio.SampleRate, sampleRate);
        if (audio.Length == 0)
            throw new InvalidDataException("The audio has no samples. Record or copy it again.");
        if (Grid(audio.Length, settings).Count == 0)
            throw new InvalidDataException($"The audio is shorter than one frame ({hop} samples). Give more of it.");

        float[] f0 = TrackF0(audio, settings, threads, cancellation);
        return new Features(settings.Kind, Spectral(audio, f0, settings, threads, cancellation), f0)
        {
            OwnF0 = f0,
            Timing = (sampleRate, hop),
        };
    }

    /// <summary>F0 in Hz for each frame, from audio at the model's rate.</summary>
    public static float[] TrackF0(
        ISampleSource audio, FeatureSettings settings, int threads = 1, CancellationToken cancellation = default) =>
        PitchTracker.Track(
            audio, Grid(audio.Length, settings), settings.F0LowestHz, settings.F0HighestHz, threads, cancellation);

    /// <summary>Row-major [frames, dimensions], from audio at the model's rate and its F0.</summary>
    public static float[] Spectral(
        ISampleSource audio, float[] f0, FeatureSettings settings, int threads, CancellationToken cancellation)
    {
        (_, int hop, int dimensions) = settings.Shape;
        float[] MelCepstra(Waveform block, float[] hz) =>
            MelCepstrum.Extract(block, hz, hop, dimensions, settings.Alpha!.Value);
        return settings.Kind == FeatureKind.Mel
            ? LogMel.Extract(audio, settings.Mel, threads, cancellation)
            : FrameBlocks.Analyse(audio, f0, hop, dimensions, MelCepstra, cancellation);
    }
}
