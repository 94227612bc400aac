using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Tests;

/// <summary>The shipped weights, mostly on a voice that they were not trained on.</summary>
internal sealed class BundledModelTests
{
    private static Audio Speech => Audio.Load(Path.Combine(Repository.Root, "recipes/sample-speech/cards-2.wav"));

    [Test]
    public void It_is_what_its_recipe_describes_and_credits_its_data()
    {
        using var vocoder = Vocoder.LoadBundled();

        Assert.That(vocoder.Recipe.ToToml(), Is.EqualTo(Recipe.Load("bundled").ToToml()));
        Assert.That(vocoder.LookAhead, Is.EqualTo(4));
        Assert.That(ModelChoice.ReadBundled().Provenance["credit"], Does.Contain("CMU ARCTIC"));
    }

    [Test]
    public void On_new_speech_of_a_voice_that_it_knows_it_comes_closer_than_WORLD_does()
    {
        var speech = Audio.Load(Repository.Shared("speech/val/slt_b0408.wav"));
        using Vocoder bundled = Vocoder.LoadBundled(), world = new(new WorldSynthesizer());
        double Distance(Vocoder vocoder) => StftDistance.Measure(speech.Samples, vocoder.Resynthesize(speech).Samples);

        Assert.That(Distance(bundled), Is.Positive.And.LessThan(Distance(world)));
    }

    [Test]
    public void Its_level_follows_that_of_the_features([Values(1f, 0.1f, 0.01f)] float gain)
    {
        using var vocoder = Vocoder.LoadBundled();
        var speech = new Audio(Array.ConvertAll(Speech.Samples, sample => gain * sample), Speech.SampleRate);
        Audio again = vocoder.Synthesize(vocoder.Extract(speech));

        Assert.That(20 * Math.Log10(Level.Rms(again.Samples) / Level.Rms(speech.Samples)), Is.InRange(-2, 2));
    }

    [Test]
    public void The_features_of_digital_silence_give_silence()
    {
        using var vocoder = Vocoder.LoadBundled();
        float[] samples = vocoder.Synthesize(vocoder.Extract(new Audio(new float[8000], 16000))).Samples;

        Assert.That(Difference.Largest(new float[samples.Length], samples), Is.LessThan(1e-6));
    }
}
