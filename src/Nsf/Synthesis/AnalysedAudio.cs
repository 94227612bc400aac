using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>What resynthesis keeps of its input.</summary>
/// <param name="Features">As the model takes them.</param>
/// <param name="Length">In samples.</param>
/// <param name="SampleRate">The input's, in Hz.</param>
/// <param name="Rms">The input's level, without any offset or rumble, and without what the model cannot make.</param>
/// <param name="Clips">Whether the input goes beyond full scale.</param>
internal sealed record AnalysedAudio(Features Features, int Length, int SampleRate, double Rms, bool Clips)
{
    /// <summary>Leaving out less than this share of the level, 0.09 dB, is not worth a second pass.</summary>
    private const double NegligibleShare = 0.01;

    /// <summary>In a recording shorter than this, the transients at its two ends would pass for high sound.</summary>
    private const double ShortestSeconds = 0.05;

    /// <summary>The sample rate at which <see cref="Rms"/> was measured, and the speech's level must be.</summary>
    private int LevelRate { get; init; }

    /// <summary>
    /// Measures a recording's level without what lies above the model's features. The model cannot make that, and the
    /// voice must not be raised to make up for a whine or a hiss that is gone.
    /// </summary>
    public static AnalysedAudio Of(
        Features features, PreparedAudio audio, Recipe recipe, CancellationToken cancellation)
    {
        ISampleSource voice = audio.Voice;
        var whole = new AnalysedAudio(features, voice.Length, voice.SampleRate, audio.VoiceRms, audio.Peak > 1)
        {
            LevelRate = voice.SampleRate,
        };
        int rate = recipe.Features.HighestHz is double highest ? (int)Math.Ceiling(2 * highest) : recipe.SampleRate;
        if (rate >= voice.SampleRate || voice.Duration() < ShortestSeconds)
            return whole;
        double rms = SampleStatistics.Of(Resampler.View(voice, rate), cancellation).Deviation;
        return rms < (1 - NegligibleShare) * whole.Rms ? whole with { Rms = rms, LevelRate = rate } : whole;
    }

    /// <summary>The number of samples that a recording has at a speed.</summary>
    public static long LengthAt(int length, double speed) => (long)Math.Max(Math.Round(length / speed), 1);

    /// <summary>Gives generated speech the recording's rate, length and level, or less if it would clip.</summary>
    public SampleStore Restore(
        SampleStore generated, SynthesisOptions options, bool mayUseDisk, CancellationToken cancellation)
    {
        int length = (int)LengthAt(Length, options.Speed);
        ISampleSource speech = Resampler.View(generated, SampleRate).WithLength(length);
        var restored = SampleStore.Of(speech, mayUseDisk, cancellation);
        SampleStatistics levels = SampleStatistics.Of(restored, cancellation);
        double rms = LevelRate == SampleRate
            ? levels.Rms
            : SampleStatistics.Of(Resampler.View(restored, LevelRate), cancellation).Rms;
        double gain = rms > 0 ? Rms / rms : 1;
        restored.Amplify((float)(Clips ? gain : gain * Headroom.Gain(gain * levels.Peak, options.OnNote)));
        return restored;
    }
}
