using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>
/// Hugging Face's <c>SpeechT5HifiGan</c>. Its configuration does not define log-mels, so they are known only at the
/// sizes of SpeechT5's own extractor. Other models use the class at other sizes.
/// </summary>
internal sealed class SpeechT5Toolkit(string folder)
    : HifiGanToolkit(Beside(folder, "Hugging Face's SpeechT5 HiFi-GAN", "config.json"))
{
    private static readonly FeatureSettings LogMels = FeatureSettings.OfPreset("speecht5");

    public override HifiGanSettings Network(HifiGanExcitation excitation)
    {
        Require(
            Configuration.Number("leaky_relu_slope", otherwise: 0.1) == 0.1,
            "SpeechT5's generator has a leaky_relu_slope other than 0.1");
        Require(
            !Configuration.Flag("normalize_before", otherwise: true),
            "SpeechT5's generator normalises its log-mels (normalize_before)");
        return Sizes(Configuration, "upsample_rates", steps: int.MaxValue, stepConvolutions: 2);
    }

    public override FeatureSettings Features(HifiGanExcitation excitation)
    {
        Require(
            Configuration.Number("sampling_rate", otherwise: 0) == LogMels.SampleRate
            && Configuration.Whole("model_in_dim") == LogMels.Bands
            && Configuration.Wholes("upsample_rates").Aggregate(1.0, (hop, rate) => hop * rate) == LogMels.Hop,
            "this generator has SpeechT5's form but takes other log-mels, of a definition that is not given");
        return LogMels;
    }

    public override string Upsampling(int stage) => $"upsampler.{stage}";
}
