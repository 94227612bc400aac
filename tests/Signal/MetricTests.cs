using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class MetricTests
{
    [Test]
    public void Warping_finds_the_path_with_the_least_sum()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 50; trial++)
        {
            float[] Draw() => [.. Enumerable.Range(0, random.Next(1, 7)).Select(_ => (float)random.Next(4))];
            (float[] a, float[] b) = (Draw(), Draw());
            double Least(int i, int j) => i < 0 || j < 0
                ? i == j ? 0 : double.PositiveInfinity
                : Math.Abs(a[i] - b[j]) + Math.Min(Least(i - 1, j - 1), Math.Min(Least(i - 1, j), Least(i, j - 1)));

            List<(int I, int J)> path = TimeWarping.Path(a, b, width: 1, ignored: 0);

            Assert.That((path[0], path[^1]), Is.EqualTo(((0, 0), (a.Length - 1, b.Length - 1))));
            Assert.That(
                path.Zip(path.Skip(1), (from, to) => (to.I - from.I, to.J - from.J)).Distinct(),
                Is.SubsetOf(new[] { (0, 1), (1, 0), (1, 1) }));
            Assert.That(path.Sum(at => Math.Abs(a[at.I] - b[at.J])), Is.EqualTo(Least(a.Length - 1, b.Length - 1)));
        }
    }

    [Test]
    public void Halving_a_signal_costs_a_half_plus_ln_2_in_STFT_distance()
    {
        var noise = new Waveform(TestSignals.Noise(4000, 0.5), 16000);

        Assert.That(StftDistance.Measure(noise.Samples, noise.Samples), Is.Zero);
        Assert.That(
            StftDistance.Measure(noise.Samples, noise.Scaled(0.5f).Samples),
            Is.EqualTo(0.5 + Math.Log(2)).Within(1e-4));
    }

    [Test]
    public void Cepstral_distortion_leaves_out_the_level_and_the_pauses()
    {
        float[] natural = [0, 1, 1, /* a pause */ -9, 0, 0], synthetic = [5, 1.3f, 0.6f, -9, 7, 7];

        Assert.That(
            CepstralDistortion.Measure([natural], [synthetic], 3),
            Is.EqualTo(10 / Math.Log(10) * Math.Sqrt(0.5)).Within(1e-5));
    }

    [Test]
    public void Pitch_errors_follow_their_definitions()
    {
        var errors = PitchErrors.Measure([0, 0, 100, 100, 100, 100, 0, 0], [0, 90, 0, 100, 110, 200, 0, 0]);

        Assert.That(errors.Cents, Is.EqualTo(1200 * Math.Log2(1.1)).Within(1e-9));
        Assert.That(errors.Gross, Is.EqualTo(1 / 3.0));
        Assert.That(errors.Voicing, Is.EqualTo(0.25));
        Assert.That(PitchErrors.Measure([0, 100], [0, 0]), Is.EqualTo(new PitchErrors(null, null, 0.5)));
    }

    [Test]
    public void STOI_is_one_for_a_scaled_copy_and_falls_with_noise()
    {
        Waveform speech = TestSignals.Shared("speech/val/bdl_b0408.wav");

        double[] levels = [0.003, 0.03, 0.3, 30];
        double?[] noisy = [.. levels.Select(level => Stoi.Measure(speech, speech.WithNoise(level)))];

        Assert.That(Stoi.Measure(speech, speech.Scaled(0.1f)), Is.EqualTo(1).Within(1e-6));
        Assert.That(noisy, Is.Ordered.Descending);
        Assert.That(noisy[0], Is.GreaterThan(0.98));
        Assert.That(noisy[^1], Is.LessThan(0.5));
    }

    /// <summary>
    /// The values are those of pystoi 0.4.1, for one recording with the start of another added at a gain. Taken as
    /// 10 kHz audio, STOI's own rate, the samples pass through neither program's resampler.
    /// </summary>
    [TestCase(0.3f, 16000, 0.86727)]
    [TestCase(1f, 16000, 0.61527)]
    [TestCase(3f, 16000, 0.39459)]
    [TestCase(0.3f, 10000, 0.81221)]
    [TestCase(1f, 10000, 0.57777)]
    [TestCase(3f, 10000, 0.38726)]
    public void STOI_is_that_of_pystoi(float gain, int rate, double expected)
    {
        float[] speech = Audio.Load(TinyModel.Speech("austen-0880")).Samples;
        float[] mixed = [.. speech.Zip(Audio.Load(TinyModel.Speech("austen-0870")).Samples, (a, b) => a + gain * b)];

        Assert.That(
            Stoi.Measure(new Waveform(speech, rate), new Waveform(mixed, rate)),
            Is.EqualTo(expected).Within(rate == 10000 ? 1e-5 : 1e-3));
    }

    [Test]
    public void STOI_is_undefined_without_enough_speech_and_zero_for_silent_output()
    {
        Waveform brief = TestSignals.Voice(100, 100, seconds: 0.3), voice = TestSignals.Voice(100, 100);

        Assert.That(Stoi.Measure(brief, brief), Is.Null);
        Assert.That(Stoi.Measure(voice.Scaled(0), voice), Is.Null);
        Assert.That(Stoi.Measure(voice, voice.Scaled(0)), Is.Zero);
    }

    [Test]
    public void A_spectrogram_shows_a_tone_at_its_level_and_frequency()
    {
        var picture = Spectrogram.Of(TestSignals.Sine(1000, 16000, 0.1, amplitude: 0.1));

        // Bins are 62.5 Hz apart, so the tone is on bin 16.
        int tone = 20 * picture.Bins + 16;
        Assert.That((picture.Frames, picture.Bins), Is.EqualTo((41, 129)));
        Assert.That(picture.Decibels[tone], Is.EqualTo(-20).Within(0.01));
        Assert.That(
            picture.FrequencyOffsets[(tone - 1)..(tone + 2)], Is.EqualTo(new[] { 62.5f, 0, -62.5f }).Within(0.5));
    }
}
