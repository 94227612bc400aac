using NAudio.Midi;
using static Nsf.Tests.Singer;

namespace Nsf.Tests;

internal sealed class EditorTests
{
    private static readonly float[] Steady = Sing(1, _ => 55);

    /// <summary>Three notes of 0.7 s that are out of tune, with a vibrato of 50 cents.</summary>
    private static readonly float[] Phrase =
        Sing(2.1, time => (time < 0.7 ? 57.3 : time < 1.4 ? 58.7 : 60.35) + 0.5 * Math.Sin(Math.Tau * 6 * time));

    [Test]
    public void With_no_option_the_samples_are_the_inputs() => Assert.That(Edit(Phrase, new()), Is.EqualTo(Phrase));

    [Test]
    public void A_shift_moves_the_pitch_and_keeps_the_formant_and_the_level([Values(-5, 4)] int semitones)
    {
        float[] edited = Edit(Steady, new() { PitchShift = semitones });

        Assert.That(Pitch(edited, 0.1, 0.9), Has.All.EqualTo(55 + semitones).Within(0.05));
        Assert.That(Formant(edited), Is.EqualTo(Formant(Steady)).Within(4).Percent);
        Assert.That(TestSignals.LevelDb(edited), Is.EqualTo(TestSignals.LevelDb(Steady)).Within(1));
    }

    [Test]
    public void A_formant_shift_keeps_the_pitch([Values(-3, 3)] int semitones)
    {
        float[] edited = Edit(Steady, new() { FormantShift = semitones });

        Assert.That(Pitch(edited, 0.1, 0.9), Has.All.EqualTo(55).Within(0.05));
        Assert.That(Formant(edited) / Formant(Steady), Is.EqualTo(double.Exp2(semitones / 12.0)).Within(4).Percent);
    }

    [Test]
    public void Only_the_ranges_change()
    {
        float[] voice = Sing(1.5, _ => 55);

        float[] edited = Edit(voice, new() { PitchShift = 2, Ranges = [(1.1, 9), (0.3, 0.6)] });

        Assert.That(edited[..3200], Is.EqualTo(voice[..3200]));
        Assert.That(edited[11200..16000], Is.EqualTo(voice[11200..16000]));
        Assert.That(Pitch(edited, 0.33, 0.57).Concat(Pitch(edited, 1.13, 1.4)), Has.All.EqualTo(57).Within(0.1));
    }

    [Test]
    public void A_join_within_a_note_has_no_dip_and_no_click([Values(45, 55, 69)] int pitch)
    {
        float[] voice = Sing(1, _ => pitch);

        float[] edited = Edit(voice, new() { PitchShift = 0.1, Ranges = [(0.3, 0.45), (0.7, 0.8)] });

        int periods = (int)Math.Round(2 * Rate / 110.0);
        IEnumerable<Range> frames = Enumerable.Range(20, 160).Select(i => (80 * i)..(80 * i + periods));
        Assert.That(
            frames.Select(frame => TestSignals.LevelDb(edited[frame]) - TestSignals.LevelDb(voice[frame])),
            Has.All.InRange(-1.5, 1.5));

        // The voice ends at 4 kHz, and a click would not.
        Assert.That(
            frames.Select(frame => Spectrum(edited[frame]).Db(hz => hz > 5000) - Spectrum(voice[frame]).Db(_ => true)),
            Has.All.LessThan(-45));
    }

    [Test]
    public void Snapped_notes_land_in_the_scale_with_their_vibrato() =>
        AssertNotes(Edit(Phrase, new() { Snap = "A:minor" }), 57, 59, 60);

    [Test]
    public void A_wide_vibrato_is_one_note()
    {
        float[] pitch = [.. Enumerable.Range(0, 400).Select(b => (b < 200 ? 60 : 62) + 1.6f * MathF.Sin(0.17f * b))];

        Assert.That(
            Editing.SungNotes.Find(pitch, 0.005).Select(note => note.Centre),
            Is.EqualTo((double[])[60, 62]).Within(0.1));
    }

    [Test]
    public void A_melody_is_followed_by_its_tempo_map()
    {
        // The tempo doubles after the first note. The melody changes note a little later than the singer does.
        using var folder = new TemporaryFolder();
        var events = new MidiEventCollection(1, 100);
        events.AddEvent(new TempoEvent(740_000, 0), 0);
        events.AddEvent(new TempoEvent(370_000, 100), 0);
        foreach ((int tick, int length, int note) in ((int, int, int)[])[(0, 100, 60), (100, 190, 55), (290, 190, 62)])
        {
            var on = new NoteOnEvent(tick, 1, note, 90, length);
            events.AddEvent(on, 1);
            events.AddEvent(on.OffEvent, 1);
        }
        events.PrepareForExport();
        MidiFile.Export(folder["tune.mid"], events);

        AssertNotes(Edit(Phrase, new() { F0Path = folder["tune.mid"] }), 60, 55, 62);
    }

    [Test]
    public void Vibrato_is_scaled([Values(0, 2)] double factor)
    {
        float[] pitch = Pitch(Edit(Phrase, new() { Vibrato = factor }), 0.88, 1.22);

        Assert.That(Deviation(pitch) / Deviation(Pitch(Phrase, 0.88, 1.22)), Is.EqualTo(factor).Within(0.2));
        Assert.That(pitch.Average(), Is.EqualTo(58.7).Within(0.1));
    }

    [Test]
    public void Where_a_curve_says_nothing_the_voice_is_as_it_was()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["curve.txt"], "0.4 220\n0.8 220\n");

        float[] edited = Edit(Steady, new() { F0Path = folder["curve.txt"] });

        Assert.That(Pitch(edited, 0.45, 0.75), Has.All.EqualTo(57).Within(0.05));
        Assert.That(edited[..4800], Is.EqualTo(Steady[..4800]));
        Assert.That(edited[14400..], Is.EqualTo(Steady[14400..]));
    }

    [Test]
    public void A_speed_stretches_the_vowel_and_keeps_the_burst([Values(0.5, 1.6)] double speed)
    {
        float[] burst = [.. TestSignals.Noise(320, 0.5, seed: 5).Select((x, t) => x * MathF.Exp(-t / 80f))];
        float[] word = [.. TestSignals.Noise(4800, 1e-4), .. burst, .. Sing(0.7, _ => 50)];

        float[] edited = Edit(word, new() { Speed = speed });

        Assert.That(edited, Has.Length.EqualTo(word.Length / speed).Within(1));
        int start = Array.FindIndex(edited, sample => Math.Abs(sample) > 0.01);
        Assert.That(edited[start..(start + 300)], Is.EqualTo(burst[..300]));
        double end = (double)edited.Length / Rate;
        Assert.That(Pitch(edited, (double)start / Rate + 0.1, end - 0.1), Has.All.EqualTo(50).Within(0.1));
    }

    [Test]
    public void After_a_slowed_range_the_samples_are_the_inputs()
    {
        float[] edited = Edit(Steady, new() { Speed = 0.5, Ranges = [(0.3, 0.5)] });

        Assert.That(edited, Has.Length.EqualTo(19200));
        Assert.That(edited[..3200], Is.EqualTo(Steady[..3200]));
        Assert.That(edited[12800..], Is.EqualTo(Steady[9600..]));
    }

    [Test]
    public void Channels_keep_their_balance_and_delay([Values(0.4f, -0.9f)] float gain)
    {
        const int Delay = 3;
        float[] stereo = [.. Steady.SelectMany((left, t) => new[] { left, gain * Steady[Math.Max(t - Delay, 0)] })];

        float[] edited = Edit(stereo, new() { PitchShift = 3 }, channels: 2);

        int[] times = [.. Enumerable.Range(1600, 12800)];
        double error = TestSignals.LevelDb(times.Select(t => edited[2 * t + 1] - gain * edited[2 * (t - Delay)]));
        Assert.That(error - TestSignals.LevelDb(times.Select(t => edited[2 * t + 1])), Is.LessThan(-15));
        Assert.That(Pitch([.. edited.Where((_, i) => i % 2 == 0)], 0.1, 0.9), Has.All.EqualTo(58).Within(0.05));
    }

    [Test]
    public void The_band_above_the_vocoders_is_kept()
    {
        const int High = 96000;
        float[] whine = TestSignals.Sine(30000, High, 0.4, 0.01).Samples;
        float[] voice = [.. Sing(0.4, _ => 62, High).Zip(whine, (a, b) => a + b)];

        float[] edited = Edit(voice, new() { PitchShift = 3 }, High);

        Assert.That(
            Spectrum(edited, High).Db(hz => hz > 25000),
            Is.EqualTo(Spectrum(voice, High).Db(hz => hz > 25000)).Within(0.1));
        Assert.That(Pitch(edited, 0.1, 0.3, High), Has.All.EqualTo(65).Within(0.05));
    }

    [Test]
    public void A_change_longer_than_a_piece_has_no_seam()
    {
        float[] edited = Edit(Sing(2.2, _ => 60), new() { Speed = 0.1 });

        Assert.That(edited[(10 * Rate)..(12 * Rate)].Chunk(490).SkipLast(1).Select(TestSignals.LevelDb),
            Has.All.EqualTo(TestSignals.LevelDb(edited)).Within(1));
    }

    [Test]
    public void Any_short_audio_and_options_give_finite_samples_of_the_right_length([Range(1, 12)] int seed)
    {
        var random = new Random(seed);
        T Any<T>(params T[] choices) => choices[random.Next(choices.Length)];
        (int rate, int frames, int channels) = (Any(8000, 22050), Any(1, 90, 700, 3000), Any(1, 2));
        float[] samples =
            [.. Sing(0.4, _ => 60 + seed, rate)[..frames].SelectMany(x => Enumerable.Repeat(x, channels))];
        var options = new EditOptions
        {
            PitchShift = Any(-36, 0, 36),
            FormantShift = Any(-12, 0, 12),
            Speed = Any(0.3, 1, 10),
            Snap = Any(null, "chromatic"),
            Vibrato = Any(0, 1, 4),
        };

        float[] edited = Edit(samples, options, rate, channels);

        Assert.That(edited.Length / channels, Is.EqualTo(frames / options.Speed).Within(1));
        Assert.That(edited, Has.All.InRange(-8f, 8f));
    }

    [Test]
    public void A_voice_outside_the_tracked_range_is_named([Values(25, 96)] int pitch)
    {
        List<string> notes = [];
        Edit(Sing(1, _ => pitch), new() { PitchShift = 1, Ranges = [(0, 0.01)], OnNote = notes.Add });
        Assert.That(notes, Has.One.Match(pitch == 25 ? "near 35 Hz, outside" : "near 209. Hz, outside"));
    }

    /// <summary>The centre of gravity of the power around the formant.</summary>
    private static double Formant(float[] samples)
    {
        (double Hz, double Power)[] spectrum = [.. Spectrum(samples).Where(bin => bin.Hz > 600)];
        return spectrum.Sum(bin => bin.Hz * bin.Power) / spectrum.Sum(bin => bin.Power);
    }

    private static void AssertNotes(float[] edited, params int[] notes)
    {
        foreach ((int i, int note) in notes.Index())
        {
            (double from, double to) = (0.7 * i + 0.1, 0.7 * i + 0.6);
            float[] pitch = Pitch(edited, from, to);
            Assert.That(pitch.Average(), Is.EqualTo(note).Within(0.1));
            Assert.That(Deviation(pitch), Is.EqualTo(Deviation(Pitch(Phrase, from, to))).Within(20).Percent);
        }
    }
}
