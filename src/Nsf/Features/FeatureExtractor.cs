using System.Numerics.Tensors;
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
        if (!double.IsFinite(Level.Rms(waveform.Samples)))
            throw new InvalidDataException("The audio holds NaN, infinite or huge samples. Scale it to within 1.");
        Waveform resampled = Resampler.Resample(waveform, settings.Shape.SampleRate);
        if (settings.LevelDb is not double level)
            return resampled;

        float[] samples = resampled.Samples;
        float[] scaled = ReferenceEquals(samples, waveform.Samples) ? new float[samples.Length] : samples;
        TensorPrimitives.Multiply(samples, Level.GainTo(level, samples), scaled);
        return resampled with { Samples = scaled };
    }

    /// <summary>Where the frames of so many samples at the model's rate lie, and how many there are.</summary>
    public static FrameGrid Grid(int samples, FeatureSettings settings) => settings.Kind == FeatureKind.Mel
        ? LogMel.Grid(settings.Mel, samples)
        : MelCepstrum.Grid(samples, settings.Shape.Hop);

    /// <summary>Pads audio with silence where the convention would leave its last samples without a frame.</summary>
    public static Waveform CoverWithFrames(Waveform waveform, FeatureSettings settings)
    {
        float[] samples = waveform.Samples;
        FrameGrid grid = Grid(samples.Length, settings);
        if ((long)grid.Count * grid.Hop < samples.Length)
            Array.Resize(ref samples, (grid.Count + 1) * grid.Hop);
        return waveform with { Samples = samples };
    }

    /// <summary>From audio at the model's rate, whose level is taken as it is.</summary>
    public static Features Analyse(
        Waveform waveform, FeatureSettings settings, CancellationToken cancellation = default)
    {
        (int sampleRate, int hop, int dimensions) = settings.Shape;
        ArgumentOutOfRangeException.ThrowIfNotEqual(waveform.SampleRate, sampleRate);
        FrameGrid grid = Grid(waveform.Samples.Length, settings);
        if (waveform.Samples.Length == 0)
            throw new InvalidDataException("The audio has no samples. Record or copy it again.");
        if (grid.Count == 0)
            throw new InvalidDataException($"The audio is shorter than one frame ({hop} samples). Give more of it.");

        cancellation.ThrowIfCancellationRequested();
        float[] f0 = PitchTracker.Track(waveform, grid, settings.F0LowestHz, settings.F0HighestHz);
        cancellation.ThrowIfCancellationRequested();
        float[] spectral = settings.Kind == FeatureKind.Mel
            ? LogMel.Extract(waveform.Samples, settings.Mel)
            : MelCepstrum.Extract(waveform, f0, hop, dimensions, settings.Alpha!.Value);
        return new Features(settings.Kind, spectral, f0) { Timing = (sampleRate, hop) };
    }
}
