using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class FeatureExtractorTests
{
    [TestCase("mgc", 20, 21, 21)]
    [TestCase("nii", 20, 21, 21)]
    [TestCase("tacotron2", 20, 21, 21)]
    [TestCase("parallel-wavegan", 20, 21, 21)]
    [TestCase("currennt", 20, 20, 21)]
    [TestCase("hifigan", 19, 20, 20)]
    [TestCase("diffsinger", 19, 20, 20)]
    public void Lengths_about_twenty_hops_give_the_documented_frame_counts(string name, int under, int at, int over)
    {
        FeatureSettings settings = Settings(name);
        int Frames(int samples) =>
            FeatureExtractor.Extract(new Waveform(new float[samples], settings.Shape.SampleRate), settings).FrameCount;
        int length = 20 * settings.Shape.Hop;
        Assert.That((Frames(length - 1), Frames(length), Frames(length + 1)), Is.EqualTo((under, at, over)));
    }

    [Test]
    public void A_click_stays_in_its_frame(
        [Values("mgc", "nii", "currennt", "hifigan", "tacotron2", "diffsinger")] string name,
        [Values(16000, 48000)] int rate)
    {
        FeatureSettings settings = Settings(name);
        const int Frame = 17;
        float[] samples = new float[rate / 2];
        samples[(long)FeatureExtractor.Grid(0, settings).Centre(Frame) * rate / settings.Shape.SampleRate] = 0.9f;

        Features features = FeatureExtractor.Extract(new Waveform(samples, rate), settings);

        float[] loudness =
            [.. features.Spectral.ToArray().Chunk(features.Dimensions).Select(row => row[name == "mgc" ? 0 : 30])];
        Assert.That(Array.IndexOf(loudness, loudness.Max()), Is.EqualTo(Frame));
    }

    [Test]
    public void A_models_level_makes_its_features_independent_of_the_recordings()
    {
        FeatureSettings settings = Recipe.Load("nsf", "features.kind=mel", "features.level_db=-20").Features;
        Waveform loud = Audio.Load(TinyModel.Speech()).Waveform;
        Waveform quiet = loud with { Samples = Array.ConvertAll(loud.Samples, x => x / 16) };
        float[] before = [.. quiet.Samples];

        Assert.That(Level.Rms(FeatureExtractor.Prepare(quiet, settings).Samples), Is.EqualTo(0.1).Within(1e-5));
        Assert.That(
            Difference.Largest(
                FeatureExtractor.Extract(loud, settings).Spectral.Span,
                FeatureExtractor.Extract(quiet, settings).Spectral.Span),
            Is.LessThan(1e-3));
        Assert.That(quiet.Samples.AsSpan().SequenceEqual(before));
    }

    private static FeatureSettings Settings(string name) =>
        Recipe.Load("nsf", name == "mgc" ? [] : ["features.kind=mel", $"features.preset={name}"]).Features;
}
