using Nsf.Formats;
using Nsf.Recipes;
using Nsf.Signal;
using static System.FormattableString;

namespace Nsf;

/// <summary>A recording made ready for analysis: without rumble, and at a model's rate and level.</summary>
internal sealed class PreparedAudio : IDisposable
{
    private readonly SampleStore? store;

    /// <param name="source">At any rate and level. It is left as it is, and must outlive this.</param>
    /// <param name="settings">The model's features, resolved.</param>
    /// <param name="onNote">Is told of faults that were mended, in sentences that lack the file's name.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public PreparedAudio(
        ISampleSource source, FeatureSettings settings, Action<string>? onNote, CancellationToken cancellation)
    {
        (int rate, int hop, int dimensions) = settings.Shape;
        if (source.Duration() * rate / hop * dimensions > Npy.LargestCount)
            throw new InvalidDataException($"Its features would be over {Npy.LargestCount} values. Split it.");
        SampleStatistics levels = SampleStatistics.Of(source, cancellation);
        if (!(levels.Rms <= uint.MaxValue))
            throw new InvalidDataException("The audio holds NaN, infinite or huge samples. Scale it to within 1.");
        (Peak, VoiceRms) = (levels.Peak, levels.Deviation);

        Voice = source;
        if (Rumble.Remove(source, levels, settings.F0LowestHz, cancellation) is { } cleaned)
        {
            (Voice, VoiceRms) = (cleaned, SampleStatistics.Of(cleaned, cancellation).Deviation);
            onNote?.Invoke(Invariant($"an offset, or rumble below {settings.F0LowestHz} Hz, is removed."));
        }
        double fullScale = SampleStatistics.FullScaleFor(Peak);
        if (fullScale > 1)
            onNote?.Invoke(Invariant($"the samples are on an integer scale, and are analysed over {fullScale}."));

        Samples = Resampler.View(Voice.Amplified((float)(1 / fullScale)), rate);
        if (Samples is SampleView)
            Samples = store = SampleStore.Of(Samples, mayUseDisk: !source.IsInMemory, cancellation);
        if (settings.LevelDb is double level
            && SampleStatistics.Of(Samples, cancellation).Rms is > Level.Silence and double rms)
        {
            Samples = Samples.Amplified((float)(Math.Pow(10, level / 20) / rms));
        }
    }

    public ISampleSource Samples { get; }

    /// <summary>The recording at its own rate and level, without any offset or rumble.</summary>
    public ISampleSource Voice { get; }

    /// <summary>The recording's own RMS level, without any offset or rumble.</summary>
    public double VoiceRms { get; }

    /// <summary>The recording's own largest magnitude.</summary>
    public double Peak { get; }

    public void Dispose() => store?.Dispose();
}
