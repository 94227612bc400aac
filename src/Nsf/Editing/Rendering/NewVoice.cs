using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Editing;

/// <summary>Makes any span of the edited recording with the vocoder, in all of the original's channels.</summary>
internal sealed class NewVoice(
    WavReader take, EditPlan plan, Func<ISynthesizer> open, SynthesisOptions options, CancellationToken cancellation)
{
    /// <summary>The vocoder starts this much earlier and ends this much later, so that it has settled.</summary>
    private const double ContextSeconds = 0.08;

    /// <summary>The resampler passes this share of the lower of its two rates.</summary>
    private const double ResampledBand = 0.45;

    private readonly Lazy<ISynthesizer> vocoder = new(open);

    /// <summary>[frames, channels]. The span may pass the recording's ends.</summary>
    public double[] Make(long start, int frames)
    {
        ISynthesizer synthesizer = vocoder.Value;
        MelSettings mel = synthesizer.Recipe.Features.Mel;
        int rate = take.SampleRate, context = (int)(ContextSeconds * rate), length = frames + 2 * context;
        long first = start - context;
        int count = (int)(Resampler.Length(length, rate, mel.SampleRate) / mel.Hop) + 1;
        (float[] logMels, float[] f0) = Rereading.Extract(
            Resampler.View(take, mel.SampleRate),
            mel,
            count,
            plan.Change,
            seconds => plan.Time.ToOriginal(first + seconds * rate) / rate,
            cancellation);

        // Each span has its own noise.
        using var speech = new SampleStore(mel.SampleRate, count * mel.Hop, mayUseDisk: false);
        SynthesisOptions seeded = options with { Seed = unchecked(options.Seed + (ulong)start) };
        synthesizer.Generate(new Features(FeatureKind.Mel, logMels, f0) { OwnF0 = f0 }, seeded, speech, cancellation);
        Waveform voice = Resampler.View(speech, rate).Excerpt(0, length);

        double highestHz = mel.SampleRate == rate ? mel.HighestHz : ResampledBand * Math.Min(mel.SampleRate, rate);
        double[] channels = new StereoImage(take, highestHz)
            .Apply(voice.Samples, sample => (long)Math.Round(plan.Time.ToOriginal(first + sample)), cancellation);
        return channels[(context * take.Channels)..((context + frames) * take.Channels)];
    }
}
