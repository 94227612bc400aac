using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class WorldTests
{
    private static readonly string[] Utterances = ["bdl_b0474", "slt_b0474"];
    private static readonly WorldVocoder Vocoder = new(SampleRate: 16000, Hop: 80);

    [TestCaseSource(nameof(Utterances))]
    public void Given_the_same_F0_the_mel_cepstra_are_those_of_WORLD(string name)
    {
        Waveform speech = TestSignals.Shared($"speech/test/{name}.wav");
        float[] f0 = Reference(name, "f0"), expected = Reference(name, "mgc");

        float[] mgc = MelCepstrum.Extract(speech, f0, hop: 80, coefficients: 60, alpha: 0.41);

        Assert.That(MelCepstrum.Grid(speech.Samples.Length, 80).Count, Is.EqualTo(f0.Length));
        Assert.That(CepstralDistortion.Measure([expected], [mgc], 60), Is.LessThan(0.01));
        // The last frame is digital silence, which WORLD fills with random noise.
        Assert.That(Difference.RelativeL2(expected.AsSpan(..^60), mgc.AsSpan(..^60)), Is.LessThan(1e-3), "with c0");
    }

    [TestCaseSource(nameof(Utterances))]
    public void Given_the_same_F0_the_aperiodicity_is_that_of_WORLD(string name)
    {
        float[] bap = Vocoder.Aperiodicity(TestSignals.Shared($"speech/test/{name}.wav"), Reference(name, "f0"));

        // WORLD also sets some voiced frames to 0 dB, to undo its F0 tracker's generous voicing.
        var measured = bap.Zip(Reference(name, "bap")).Where(frame => frame.Second < -1e-3);
        Assert.That(measured.Average(frame => Math.Abs(frame.First - frame.Second)), Is.LessThan(0.05));
    }

    [TestCase(16000, 0.41)]
    [TestCase(22050, 0.455)]
    [TestCase(48000, 0.554)]
    public void The_all_pass_constant_is_the_customary_one(int rate, double alpha) =>
        Assert.That(MelCepstrum.AlphaFor(rate), Is.EqualTo(alpha));

    [Test]
    public void Resynthesised_speech_keeps_its_spectrum_level_and_pitch()
    {
        Waveform speech = TestSignals.Shared("speech/val/slt_b0408.wav");
        WorldFeatures features = Vocoder.Analyse(speech);

        Waveform made = Vocoder.Synthesize(features.F0, features.Mgc, features.Bap, seed: 1);

        Assert.That(made.Samples, Has.Length.EqualTo(features.F0.Length * 80));
        made = made with { Samples = made.Samples[..speech.Samples.Length] };
        Assert.That(StftDistance.Measure(speech.Samples, made.Samples), Is.LessThan(0.95));
        Assert.That(TestSignals.LevelDb(made.Samples), Is.EqualTo(TestSignals.LevelDb(speech.Samples)).Within(1));
        Assert.That(PitchErrors.Measure(features.F0, Vocoder.Analyse(made).F0).Cents, Is.LessThan(10));
    }

    [Test]
    public void A_changed_F0_is_heard_at_any_rate(
        [Values(8000, 16000, 48000)] int rate, [Values(0.7f, 1.5f)] float ratio)
    {
        var vocoder = new WorldVocoder(rate, Hop: rate / 100);
        // Without noise, the envelope above the last harmonic is the window's leakage, which flickers.
        WorldFeatures features = vocoder.Analyse(TestSignals.Voice(150, 200, seconds: 0.4).WithNoise(0.003));
        float[] wanted = [.. features.F0.Select(hz => hz * ratio)];

        Waveform made = vocoder.Synthesize(wanted, features.Mgc, features.Bap, seed: 1);

        float[] heard = PitchTracker.Track(made, new FrameCentres(vocoder.Hop, 0, wanted.Length));
        var errors = PitchErrors.Measure(wanted, heard);
        Assert.That(errors.Cents, Is.LessThan(5));
        Assert.That(errors.Voicing, Is.LessThan(0.1));
    }

    [Test]
    public void The_seed_alone_chooses_the_noise()
    {
        WorldFeatures features = Vocoder.Analyse(new Waveform(TestSignals.Noise(800, 0.1), 16000));
        float[] With(ulong seed) => Vocoder.Synthesize(features.F0, features.Mgc, features.Bap, seed).Samples;

        Assert.That(Difference.Largest(With(1), With(1)), Is.Zero);
        Assert.That(With(2), Is.Not.EqualTo(With(1)));
    }

    [Test]
    public void Silence_stays_silent_whatever_F0_is_claimed_for_it([Values(0f, 1f, 200f, 1e5f)] float hz)
    {
        var silence = new Waveform(new float[800], 16000);
        float[] f0 = [.. Enumerable.Repeat(hz, 11)], mgc = MelCepstrum.Extract(silence, f0, 80, 60, 0.41);

        Waveform made = Vocoder.Synthesize(f0, mgc, Vocoder.Aperiodicity(silence, f0), seed: 1);

        Assert.That(made.Samples, Has.All.InRange(-1e-5f, 1e-5f));
    }

    [Test]
    public void Features_of_unequal_lengths_are_refused() =>
        Assert.That(() => Vocoder.Synthesize(new float[3], new float[120], new float[3], 1), Throws.ArgumentException);

    private static float[] Reference(string name, string kind) =>
        Repository.SharedFloats($"reference/world/{name}.{kind}");
}
