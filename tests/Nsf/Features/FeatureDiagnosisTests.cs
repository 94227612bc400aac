using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class FeatureDiagnosisTests
{
    private static readonly string[] Training = ["austen-0880", "austen-0930", "cards-2", "cards-4"];

    [Test]
    public void Other_recordings_draw_no_warning(
        [Values("mgc", "nii", "hifigan")] string kind, [Values(0.25f, 1, 2)] float gain)
    {
        foreach (string name in new[] { "austen-0890", "cards-5" })
            Assert.That(FeatureDiagnosis.Of(Extract(name, kind, gain), Statistics(kind)), Is.Null, name);
    }

    [Test]
    public void Digital_silence_around_speech_draws_no_warning()
    {
        Waveform speech = Audio.Load(TinyModel.Speech("cards-5")).Waveform;
        Features padded = FeatureExtractor.Extract(
            speech with { Samples = [.. new float[32000], .. speech.Samples] }, Settings("nii"));
        Assert.That(FeatureDiagnosis.Of(padded, Statistics("nii")), Is.Null);
    }

    [TestCase("nii", 0.4343f, "log10 where it takes ln")]
    [TestCase("hifigan", 0.4343f, "log10 where it takes ln")]
    [TestCase("parallel-wavegan", 2.3026f, "ln where it takes log10")]
    [TestCase("hifigan", 8.686f, "decibels")]
    [TestCase("hifigan", 2, "log power")]
    [TestCase("nii", 2, "log power")]
    public void Another_logarithm_is_named(string kind, float factor, string expected)
    {
        Features features = Extract("austen-0890", kind);
        Features scaled = features.With(Array.ConvertAll(features.Spectral.ToArray(), x => x * factor));
        Assert.That(FeatureDiagnosis.Of(scaled, Statistics(kind)), Does.Contain(expected));
    }

    [Test]
    public void A_few_frames_draw_a_warning_only_if_they_are_wrong(
        [Values("nii", "hifigan")] string kind, [Values(1, 10, 40)] int frames)
    {
        Features features = Extract("austen-0890", kind);
        for (int start = 0; start + frames <= features.FrameCount; start += 7)
            Assert.That(FeatureDiagnosis.Of(features.Slice(start, frames), Statistics(kind)), Is.Null, $"at {start}");

        Features few = features.Slice(features.FrameCount / 2, frames);
        Features decibels = few.With(Array.ConvertAll(few.Spectral.ToArray(), x => x * 8.686f));
        Assert.That(FeatureDiagnosis.Of(decibels, Statistics(kind)), Does.Contain("decibels"));
    }

    [Test]
    public void Normalised_features_are_named([Values("mgc", "nii", "hifigan")] string kind)
    {
        Features features = Extract("austen-0890", kind);
        (float[] mean, float[] deviation) = Statistics(kind);
        int width = features.Dimensions;
        Features normalised = features.With(
            [.. features.Spectral.ToArray().Select((x, i) => (x - mean[i % width]) / deviation[i % width])]);
        Assert.That(FeatureDiagnosis.Of(normalised, Statistics(kind)), Does.Contain("normalised already"));
    }

    [TestCase("hifigan", "nii")]
    [TestCase("nii", "hifigan")]
    public void Another_extractor_is_named(string given, string wanted) =>
        Assert.That(
            FeatureDiagnosis.Of(Extract("austen-0890", given), Statistics(wanted)), Does.Contain("another extractor"));

    [Test]
    public void Cepstra_of_integer_samples_are_corrected_with_a_note()
    {
        // The extractor would bring such loud samples back to scale, so one doubling is carried on to fifteen.
        Features natural = Extract("cards-5", "mgc"), doubled = Extract("cards-5", "mgc", gain: 2);
        Features integer = natural.With(
            spectral: [.. natural.Spectral.ToArray().Zip(doubled.Spectral.ToArray(), (a, b) => a + 15 * (b - a))]);
        var notes = new List<string>();
        Assert.That(CepstralLevel.Correct(natural, Statistics("mgc"), notes.Add), Is.SameAs(natural));
        Features corrected = CepstralLevel.Correct(integer, Statistics("mgc"), notes.Add);
        Assert.That(Difference.RelativeL2(natural.Spectral.Span, corrected.Spectral.Span), Is.LessThan(1e-3));
        Assert.That(notes, Has.Count.EqualTo(1));
    }

    private static readonly Dictionary<string, FeatureStatistics> Known = [];

    private static FeatureStatistics Statistics(string kind) => Known.TryGetValue(kind, out FeatureStatistics known)
        ? known
        : Known[kind] = TinyModel.StatisticsOf([.. Training.Select(name => Extract(name, kind))]);

    private static Features Extract(string name, string kind, float gain = 1)
    {
        Waveform speech = Audio.Load(TinyModel.Speech(name)).Waveform;
        return FeatureExtractor.Extract(
            speech with { Samples = Array.ConvertAll(speech.Samples, x => x * gain) }, Settings(kind));
    }

    private static FeatureSettings Settings(string kind) =>
        Recipe.Load("nsf", kind == "mgc" ? [] : ["features.kind=mel", $"features.preset={kind}"]).Features;
}
