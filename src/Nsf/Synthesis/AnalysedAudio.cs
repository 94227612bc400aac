using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>What resynthesis keeps of its input.</summary>
/// <param name="Features">As the model takes them.</param>
/// <param name="Length">In samples.</param>
/// <param name="SampleRate">The input's, in Hz.</param>
/// <param name="Rms">The input's level, without any offset or rumble.</param>
/// <param name="Clips">Whether the input goes beyond full scale.</param>
internal sealed record AnalysedAudio(Features Features, int Length, int SampleRate, double Rms, bool Clips)
{
    /// <summary>
    /// A raised voice loses the power of its old fundamental, which in a high, soft note is nearly all of it. Making
    /// up more than this would raise the formants far above the recording's.
    /// </summary>
    private const double MostMakeUpDb = 2;

    /// <summary>Gives generated speech the recording's rate, length and level, or less if it would clip.</summary>
    public SampleStore Restore(
        SampleStore generated, Recipe recipe, SynthesisOptions options, bool mayUseDisk, CancellationToken cancellation)
    {
        int length = (int)Math.Clamp(Math.Round(Length / options.Speed), 1, Array.MaxLength);
        ISampleSource speech = Resampler.View(generated, SampleRate).WithLength(length);
        var restored = SampleStore.Of(speech, mayUseDisk, cancellation);
        Levels levels = Levels.Of(restored, cancellation);
        double gain = levels.Rms > 0 ? Rms / levels.Rms : 1, most = double.Exp10(MostMakeUpDb / 20);
        bool keepsEnvelope = recipe.Network.TakesPitchFromMels && recipe.Features.LevelDb is null;
        if (options.PitchShift > 0 && keepsEnvelope && gain > most)
        {
            double db = 20 * Math.Log10(gain / most);
            options.OnNote?.Invoke(FormattableString.Invariant(
                $"the raised voice is {db:F1} dB below the recording, so that its formants keep their level."));
            gain = most;
        }
        restored.Amplify((float)(Clips ? gain : gain * Headroom.Gain(gain * levels.Peak, options.OnNote)));
        return restored;
    }
}
