using System.Globalization;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class PitchTrackerTests
{
    [Test]
    public void The_track_finds_what_a_laryngograph_finds([Values("F01", "M01")] string speaker)
    {
        float[] reference = [.. File.ReadLines(Repository.Shared($"reference/pitch/ref_{speaker}_sa1.f0"))
            .Select(row => float.Parse(row.Split(' ')[0], CultureInfo.InvariantCulture))];
        var grid = new FrameCentres(Hop: 480, FirstCentre: 22 * 48, reference.Length);

        float[] f0 = PitchTracker.Track(TestSignals.Shared($"reference/pitch/mic_{speaker}_sa1.wav"), grid);

        (double found, double added) = Agreement(reference, f0);
        TestContext.Out.WriteLine($"{found:P1} found, {added:P1} added, {PitchErrors.Measure(reference, f0)}");
        Assert.That(found, Is.AtLeast(0.975));
        Assert.That(added, Is.AtMost(1.0 / 3));
    }

    [Test]
    public void A_sweep_from_50_to_1600_Hz_has_no_octave_error([Values(0, 1, 2)] int tilt, [Values] bool falls)
    {
        const int Length = 4 * 16000;
        double Hz(int t) => 50 * Math.Pow(32, falls ? 1 - (double)t / Length : (double)t / Length);
        float[] samples = new float[Length];
        double phase = 0;
        for (int t = 0; t < Length; phase += Math.Tau * Hz(t++) / 16000)
        {
            for (int harmonic = 1, count = (int)Math.Min(40, 7800 / Hz(t)); harmonic <= count; harmonic++)
                samples[t] += (float)(0.02 * Math.Sin(harmonic * phase) / Math.Pow(harmonic, tilt));
        }

        float[] f0 = Track(new Waveform(samples, 16000))[..(Length / 80)];

        Assert.That(f0.Select((hz, frame) => hz / Hz(80 * frame)), Has.All.InRange(0.9, 1.1));
    }

    [TestCase("a4", 440)]
    [TestCase("a5", 880)]
    public void A_high_note_is_not_halved(string name, float hz) => Assert.That(
        Track(TestSignals.Shared($"faults/f0-above-600-halved/{name}.wav")), Has.All.EqualTo(hz).Within(3).Percent);

    [Test]
    public void A_soft_passage_keeps_its_pitch_beside_a_loud_one([Values(0.1f, 0.03f, 0.01f)] float gain)
    {
        Waveform speech = TestSignals.Shared("speech/val/slt_b0408.wav");
        float[] loud = speech.Samples[..(speech.Samples.Length / 80 * 80)];

        float[] f0 = Track(new Waveform([.. loud, .. loud.Select(sample => gain * sample)], 16000));

        Assert.That(Agreement(Track(speech)[..(loud.Length / 80)], f0[(loud.Length / 80)..]).Found, Is.AtLeast(0.95));
    }

    [Test]
    public void A_held_vowel_stays_voiced_when_it_drops_by_32_dB() => Assert.That(
        Track(TestSignals.Shared("faults/quiet-passage-unvoiced/loud-then-soft.wav")), Has.All.InRange(190, 210));

    [Test]
    public void A_background_does_not_capture_the_track(
        [Values("offset", "rumble", "49.97", "60.02", "120")] string background, [Values(-30, -10)] int db)
    {
        Waveform speech = TestSignals.Shared("speech/val/bdl_b0408.wav");
        speech = speech with { Samples = [.. new float[8000], .. speech.Samples, .. new float[8000]] };
        float[] noise = Background(background, speech.Samples.Length);
        float gain = (float)double.Exp10((TestSignals.LevelDb(speech.Samples) + db - TestSignals.LevelDb(noise)) / 20);

        float[] f0 = Track(speech with { Samples = [.. speech.Samples.Zip(noise, (a, b) => a + gain * b)] });

        (double found, double added) = Agreement(Track(speech), f0);
        Assert.That(found, Is.AtLeast(0.9));
        Assert.That(added, Is.AtMost(0.1));
    }

    [Test]
    public void A_long_steady_note_is_not_taken_for_hum() =>
        Assert.That(Track(TestSignals.Voice(120, 120, seconds: 3))[5..^5], Has.All.EqualTo(120).Within(0.5).Percent);

    [Test]
    public void A_long_glide_has_no_seams_however_its_samples_arrive(
        [Values(777, 100_000)] int piece, [Values(1, 2)] int threads)
    {
        Waveform voice = TestSignals.Voice(100, 230, rate: 11025, seconds: 13);
        var grid = new FrameCentres(Hop: 128, FirstCentre: 64, voice.Samples.Length / 128);
        var tracker = new PitchTracker(voice.SampleRate, grid.Hop, grid.FirstCentre) { Threads = threads };

        foreach (float[] samples in voice.Samples.Chunk(piece))
            tracker.Add(samples);
        float[] f0 = tracker.Finish(grid.Count);

        Assert.That(f0, Is.EqualTo(PitchTracker.Track(voice, grid)));
        float[] errors = [.. f0.Select((hz, frame) => hz - (100 + 10f * grid.Centre(frame) / voice.SampleRate))];
        Assert.That(errors[3..^3], Has.All.InRange(-0.2, 0.2));
    }

    [TestCase(55, 80, 16000, 80)]
    [TestCase(100, 220, 16000, 80)]
    [TestCase(300, 150, 8000, 40)]
    [TestCase(400, 590, 22050, 256)]
    [TestCase(180, 260, 44100, 512)]
    public void A_glide_is_followed_within_five_cents(double fromHz, double toHz, int rate, int hop)
    {
        var grid = new FrameCentres(hop, FirstCentre: rate / 10, Count: rate * 8 / 10 / hop);

        float[] f0 = PitchTracker.Track(TestSignals.Voice(fromHz, toHz, rate), grid);

        double Cents(float hz, int frame) =>
            1200 * Math.Log2(hz / double.Lerp(fromHz, toHz, (double)grid.Centre(frame) / rate));
        Assert.That(f0.Select(Cents), Has.All.InRange(-5.0, 5.0));
    }

    [Test]
    public void A_pure_tone_has_its_own_frequency([Values(70f, 233f, 580f, 1500f)] float hz) =>
        Assert.That(Track(TestSignals.Sine(hz, 16000, 0.5))[10..^10], Has.All.EqualTo(hz).Within(0.2).Percent);

    [Test]
    public void The_level_does_not_matter([Values(0.1f, 1e-4f)] float gain)
    {
        Waveform speech = TestSignals.Shared("speech/val/bdl_b0408.wav");

        Assert.That(Difference.Largest(Track(speech), Track(speech.Scaled(gain))), Is.LessThan(0.01));
    }

    [Test]
    public void A_loud_click_does_not_silence_quiet_speech()
    {
        Waveform speech = TestSignals.Voice(120, 160).Scaled(0.02f);
        speech.Samples[0] = 1;

        Assert.That(Track(speech)[10..^10], Has.All.Positive);
    }

    [Test]
    public void Silence_an_offset_rumble_and_noise_are_unvoiced()
    {
        float[] offset = [.. Enumerable.Repeat(0.3f, 8000)], rumble = Background("rumble", 32000);
        float[][] inputs = [[], [0.5f], new float[8000], offset, TestSignals.Noise(8000, 0.5), rumble];

        Assert.That(inputs.SelectMany(samples => Track(new Waveform(samples, 16000))), Has.All.Zero);
    }

    [Test]
    public void Frames_beyond_the_signal_are_unvoiced() =>
        Assert.That(
            PitchTracker.Track(TestSignals.Voice(200, 200), new FrameCentres(80, 17000, 5)), Is.EqualTo(new float[5]));

    /// <summary>The share of voiced frames found within 20%, and the share of the others that have an F0.</summary>
    private static (double Found, double Added) Agreement(float[] reference, float[] f0) => (
        reference.Zip(f0).Where(pair => pair.First > 0)
            .Average(pair => Math.Abs(pair.Second / pair.First - 1) <= 0.2 ? 1 : 0),
        reference.Zip(f0).Where(pair => pair.First == 0).Average(pair => pair.Second > 0 ? 1 : 0));

    /// <summary>An offset, noise below 40 Hz, or else five harmonics of a hum at the frequency named.</summary>
    private static float[] Background(string kind, int length)
    {
        if (kind == "offset")
            return [.. Enumerable.Repeat(1f, length)];
        if (kind != "rumble")
        {
            double step = Math.Tau * double.Parse(kind, CultureInfo.InvariantCulture) / 16000;
            return [.. Enumerable.Range(0, length)
                .Select(t => (float)Enumerable.Range(1, 5).Sum(h => Math.Sin(h * (step * t + 1)) / h))];
        }
        float[] noise = TestSignals.Noise(length, 1);
        for (int pole = 0; pole < 3; pole++)
        {
            for (int t = 0; t < length; t++)
                noise[t] = float.Lerp(t == 0 ? 0 : noise[t - 1], noise[t], MathF.Tau * 40 / 16000);
        }
        return noise;
    }

    private static float[] Track(Waveform waveform) =>
        PitchTracker.Track(waveform, FrameCentres.FromZero(waveform.Samples.Length, 80));
}
