using NAudio.Wave;
using NAudio.Wave.SampleProviders;
using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>The shipped live model, from samples to samples.</summary>
internal sealed class LiveVoiceTests
{
    private const int Rate = 16000;

    [Test]
    public void Changing_the_input_changes_no_output_more_than_50_ms_before_it(
        [Values(16000, 22050, 44100, 48000)] int rate, [Values(0, 12)] int semitones)
    {
        float[] first = Vowel(_ => 150, 0.4, rate), second = [.. first];
        int change = rate / 4 + 3;
        second.AsSpan(change).Fill(0.5f);

        float[] a = Answer(first, rate, voice => voice.PitchShift = semitones);
        float[] b = Answer(second, rate, voice => voice.PitchShift = semitones);

        Assert.That(a.AsSpan().CommonPrefixLength(b), Is.InRange(change - rate / 20, change));
        Assert.That(Rms(a[(rate / 10)..change]), Is.EqualTo(Rms(first)).Within(25).Percent);
    }

    [Test]
    public void Blocks_of_any_size_give_the_same_samples_in_place_too()
    {
        float[] input = Vowel(time => 150 + 100 * time, 0.5), whole = new float[input.Length];
        using LiveVoice once = new(Rate) { Snap = "C:major" }, inBlocks = new(Rate) { Snap = "C:major" };
        once.Process(input, whole);

        var random = new Random(1);
        for (int start = 0, count; start < input.Length; start += count)
        {
            count = Math.Min(random.Next(400), input.Length - start);
            inBlocks.Process(input.AsSpan(start, count), input.AsSpan(start, count));
        }

        Assert.That(Difference.Largest(whole, input), Is.Zero);
        Assert.That(Rms(whole), Is.GreaterThan(0.01));
    }

    /// <summary>The bounds are a little over what the shipped weights give, so that worse ones cannot land.</summary>
    [TestCase(16000, 0.005)]
    [TestCase(48000, 0.005)]
    public void It_keeps_its_quality_on_a_recording(int rate, double stoiLoss)
    {
        Audio hello = Audio.Load(Path.Combine(Repository.Root, "recipes/sample-full-band/hello.wav"));
        Waveform natural = Resampler.Resample(hello.Waveform, rate);

        var spoken = new Waveform(Answer(natural.Samples, rate), rate);

        Assert.That(1 - Stoi.Measure(natural, spoken), Is.InRange(0, stoiLoss));
    }

    [Test]
    public void Hiss_gets_no_pulses()
    {
        var random = new Random(1);
        float[] noise = [.. Enumerable.Range(0, Rate + 1).Select(_ => 0.1f * random.NextSingle())];
        float[] hiss = [.. noise.Zip(noise.Skip(1), (now, next) => next - now)];

        float[] output = Answer(hiss, Rate)[(Rate / 5)..^(Rate / 5)];

        // Gaussian noise has a kurtosis of 3, and pulses raise it.
        double power = output.Average(sample => Math.Pow(sample, 2));
        Assert.That(output.Average(sample => Math.Pow(sample, 4)) / (power * power), Is.InRange(2.5, 3.5));
    }

    [Test]
    public void The_pitch_moves_by_the_shift([Values(-7, 7)] int semitones, [Values(110, 330)] int hertz)
    {
        float[] output = Answer(Vowel(_ => hertz, 0.7), Rate, voice => voice.PitchShift = semitones);

        Assert.That(Pitches(output)[20..^10], Has.All.EqualTo(Semitones.FromHz(hertz) + semitones).Within(0.2));
    }

    [Test]
    public void The_formants_move_and_the_pitch_stays([Values(-4, 4)] int semitones)
    {
        float[] input = Vowel(_ => 110, 0.7), output = Answer(input, Rate, voice => voice.FormantShift = semitones);

        Assert.That(12 * Math.Log2(Centroid(output) / Centroid(input)), Is.EqualTo(semitones).Within(1));
        Assert.That(Pitches(output)[20..^10], Has.All.EqualTo(Semitones.FromHz(110)).Within(0.2));
    }

    [Test]
    public void A_snapped_note_lands_on_the_scale_and_keeps_its_vibrato()
    {
        // 40 cents above A3, with a vibrato of 50 cents each way.
        float[] input = Vowel(time => 220 * double.Exp2((0.4 + 0.5 * Math.Sin(Math.Tau * 5.5 * time)) / 12), 1.5);

        float[] pitches = Pitches(Answer(input, Rate, voice => voice.Snap = "A:minor"))[40..131];

        Assert.That(pitches.Average(), Is.EqualTo(57).Within(0.1));
        Assert.That((pitches.Max() - pitches.Min()) / 2, Is.EqualTo(0.5).Within(20).Percent);
    }

    [TestCase(7, 0, null)]
    [TestCase(0, 3, null)]
    [TestCase(0, 0, "C:major-pentatonic")]
    public void A_change_while_it_runs_makes_no_click(double pitch, double formants, string snap)
    {
        // A vowel has little above 5 kHz, and a click has much.
        float[] input = Vowel(_ => 180, 1), output = new float[input.Length];
        using var voice = new LiveVoice(Rate);
        voice.Process(input.AsSpan(..(Rate / 2)), output.AsSpan(..(Rate / 2)));
        (voice.PitchShift, voice.FormantShift, voice.Snap) = (pitch, formants, snap);
        voice.Process(input.AsSpan((Rate / 2)..), output.AsSpan((Rate / 2)..));

        float[] treble = LogMel.Extract(output, MelPresets.Nii with { Bands = 1, LowestHz = 6000 });
        Assert.That(treble[90..140].Max(), Is.LessThan(Math.Max(treble[40..90].Max(), treble[140..190].Max()) + 0.7));
        Assert.That(Rms(output[(Rate / 2)..(Rate * 6 / 10)]), Is.EqualTo(Rms(input)).Within(25).Percent);
    }

    [Test]
    public void It_is_sound_200_ms_after([Values("silence", "clipping", "NaN", "a shout")] string trouble)
    {
        float[] calm = Vowel(_ => 200, 1.2), input = [.. calm];
        foreach (ref float sample in input.AsSpan(Rate / 4, Rate / 4))
        {
            sample = trouble switch
            {
                "silence" => 0,
                "clipping" => Math.Sign(sample),
                "NaN" => sample > 0 ? float.NaN : float.PositiveInfinity,
                _ => sample * 1e30f,
            };
        }

        float[] output = Answer(input, Rate, voice => voice.PitchShift = 3);

        float[] after = output[(Rate * 7 / 10)..^(Rate / 10)];
        float[] expected = Answer(calm, Rate, voice => voice.PitchShift = 3)[(Rate * 7 / 10)..^(Rate / 10)];
        Assert.That(output, Has.All.InRange(-1000, 1000));
        Assert.That(Rms(after[..(Rate / 20)]), Is.EqualTo(Rms(expected[..(Rate / 20)])).Within(10).Percent);
        Assert.That(Pitches(after)[3..^3], Has.All.EqualTo(Semitones.FromHz(200) + 3).Within(0.2));
    }

    [Test]
    public void Silence_gives_silence() =>
        Assert.That(Rms(Answer(new float[Rate / 2], Rate)), Is.InRange(0, 1.0 / 32768));

    [Test]
    public void It_allocates_nothing([Values(-36, 0, 36)] int semitones)
    {
        float[] samples = Vowel(time => 50 + 900 * time * time, 1);
        using var voice = new LiveVoice(Rate) { PitchShift = semitones, FormantShift = 2, Snap = "chromatic" };
        voice.Process(samples.AsSpan(..(Rate / 4)), samples.AsSpan(..(Rate / 4)));

        long before = GC.GetAllocatedBytesForCurrentThread();
        voice.Process(samples.AsSpan((Rate / 4)..), samples.AsSpan((Rate / 4)..));

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.Zero);
        Assert.That(Rms(samples), Is.InRange(0.001, 1));
    }

    [Test]
    public void An_NAudio_source_is_mixed_to_mono_and_played_to_its_last_sample()
    {
        float[] input = Vowel(_ => 150, 0.3);
        using var voice = new LiveVoice(Rate);
        ISampleProvider stereo = new MonoToStereoSampleProvider(new Audio(input, Rate).ToSampleProvider());

        float[] played = Audio.FromSampleProvider(voice.ToSampleProvider(stereo)).Samples;

        Assert.That(Difference.Largest(Answer(input, Rate), played.AsSpan(voice.Latency)), Is.Zero);
    }

    [Test]
    public void Frames_of_any_convention_wait_for_one_window(
        [Values("hifigan", "tacotron2", "vocos", "diffsinger")] string mel, [Values] bool givesF0)
    {
        using var vocoder = Vocoder.LoadForMel("live", mel, new CpuDevice(1));
        Features tracked = vocoder.Extract(new Audio(Vowel(_ => 200, 0.5), Rate));
        Features features = givesF0
            ? new Features(FeatureKind.Mel, tracked.Spectral, tracked.F0.ToArray().Select(hz => 1.5f * hz).ToArray())
            : new Features(tracked.Spectral, tracked.Dimensions);
        using StreamingSynthesis stream = vocoder.OpenStream();

        float[][] pushed = [.. Enumerable.Range(0, features.FrameCount).Select(i => stream.Push(features.Slice(i, 1)))];

        Audio whole = vocoder.Synthesize(features);
        Assert.That((vocoder.LookAhead, Array.FindIndex(pushed, samples => samples.Length > 0)), Is.EqualTo((4, 4)));
        Assert.That(Difference.Largest(whole.Samples, [.. pushed.SelectMany(x => x), .. stream.Finish()]), Is.Zero);
        Assert.That(
            Pitches(Resampler.Resample(whole.Waveform, Rate).Samples)[20..^10],
            Has.All.EqualTo(Semitones.FromHz(givesF0 ? 300 : 200)).Within(0.2));
    }

    [Test]
    public void Misuse_is_refused()
    {
        var voice = new LiveVoice(Rate);

        Assert.That(() => new LiveVoice(8000), Throws.TypeOf<ArgumentOutOfRangeException>());
        Assert.That(() => new LiveVoice(Rate, "universal"), Throws.TypeOf<InvalidDataException>());
        Assert.That(() => voice.PitchShift = double.NaN, Throws.TypeOf<ArgumentOutOfRangeException>());
        Assert.That(() => voice.FormantShift = 13, Throws.TypeOf<ArgumentOutOfRangeException>());
        Assert.That(() => voice.Snap = "H:major", Throws.ArgumentException.With.Message.Contains("A:minor"));
        Assert.That(() => voice.Process(new float[2], new float[3]), Throws.ArgumentException);
        Assert.That(() => voice.ToSampleProvider(new SignalGenerator(44100, 1)), Throws.ArgumentException);
        voice.Dispose();
        Assert.That(() => voice.Process([], []), Throws.TypeOf<ObjectDisposedException>());
    }

    /// <summary>The output without its latency, so that sample n answers the input's.</summary>
    public static float[] Answer(float[] input, int rate, Action<LiveVoice> set = null)
    {
        using var voice = new LiveVoice(rate);
        set?.Invoke(voice);
        float[] samples = [.. input, .. new float[voice.Latency]];
        voice.Process(samples, samples);
        return samples[voice.Latency..];
    }

    /// <summary>Harmonics under one formant, at 1 kHz, and a faint hiss.</summary>
    public static float[] Vowel(Func<double, double> hertzAt, double seconds, int rate = Rate)
    {
        var random = new Random(1);
        float[] samples = new float[(int)(seconds * rate)];
        double phase = 0;
        for (int n = 0; n < samples.Length; n++)
        {
            double hertz = hertzAt((double)n / rate), sum = 0;
            phase += Math.Tau * hertz / rate;
            for (int k = 1; k * hertz < 4000; k++)
                sum += Math.Sin(k * phase) * (0.3 / k + Math.Exp(-Math.Pow((k * hertz - 1000) / 300, 2)));
            samples[n] = (float)(0.05 * sum + 0.0005 * (random.NextDouble() - 0.5));
        }
        return samples;
    }

    private static double Rms(float[] samples) => Math.Sqrt(samples.Average(sample => (double)sample * sample));

    /// <summary>In semitones, every 10 ms.</summary>
    private static float[] Pitches(float[] samples) => Array.ConvertAll(
        PitchTracker.Track(
            new Waveform(samples, Rate), FrameCentres.FromZero(samples.Length, Rate / 100), 50, 1600, default),
        Semitones.FromHz);

    /// <summary>The mean frequency of the power from 500 Hz to 2 kHz.</summary>
    private static double Centroid(float[] samples)
    {
        System.Numerics.Complex[] bins =
            new ShortTimeSpectrum(Windows.PeriodicHann(4096), 4096, Padding.Zeros).At(samples, 6000).ToArray();
        int[] inside = [.. Enumerable.Range(128, 384)];
        return inside.Sum(k => k * bins[k].Power()) / inside.Sum(k => bins[k].Power());
    }
}
