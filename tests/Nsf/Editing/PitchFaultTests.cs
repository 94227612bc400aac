using Nsf.Signal;
using static Nsf.Tests.Singer;

namespace Nsf.Tests;

/// <summary>Sounds that a change of pitch easily gets wrong, through both the editor and resynthesis.</summary>
[TestFixture("edit")]
[TestFixture("resynth")]
internal sealed class PitchFaultTests(string command)
{
    private const int FullRate = 44100;

    [Test]
    public void A_growl_keeps_its_subharmonics_under_its_note([Values(4, -3)] int semitones)
    {
        (double Hz, double Power)[] spectrum =
            Spectrum(Shift(TestSignals.Shared("faults/growl-inverted-by-shift/growl.wav"), semitones), FullRate);

        double half = 165 * double.Exp2(semitones / 12.0);
        double Db(int parity) => spectrum.Db(hz => hz < 2000 && Math.Round(hz / half) % 2 == parity);
        Assert.That(Db(1) - Db(0), Is.EqualTo(-7.3).Within(2));
    }

    [Test]
    public void A_breath_keeps_its_resonances()
    {
        Waveform breath = TestSignals.Shared("faults/breath-shifted-as-a-note/breath.wav");

        (double, double)[] before = Spectrum(breath.Samples, FullRate), after = Spectrum(Shift(breath, -5), FullRate);

        foreach (int centre in (int[])[575, 800, 1150, 1500, 1725])
        {
            bool IsNear(double hz) => Math.Abs(hz - centre) < 100;
            Assert.That(after.Db(IsNear), Is.EqualTo(before.Db(IsNear)).Within(1.5));
        }
    }

    [TestCase(1046.5, 1.0)]
    [TestCase(330, 0.3)]
    public void A_bright_steady_note_is_shifted(double hz, double tilt)
    {
        int[] harmonics = [.. Enumerable.Range(1, (int)(8000 / hz))];
        float[] note = [.. Enumerable.Range(0, 3 * FullRate / 2).Select(t => (float)harmonics
            .Sum(k => 0.05 * Math.Sin(Math.Tau * k * hz * t / FullRate + k * k) / Math.Pow(k, tilt)))];

        Assert.That(
            Pitch(Shift(new Waveform(note, FullRate), -12), 0.1, 1.4, FullRate),
            Has.All.EqualTo(Semitones.FromHz((float)hz) - 12).Within(0.1));
    }

    [TestCase(2.7, 3.1)]
    [TestCase(5.7, 5.95)]
    public void A_raised_note_keeps_its_level_and_is_as_clean(double from, double to)
    {
        Waveform scale = TestSignals.Shared("voices/val/m10_scales_f_slow_piano_a.wav");
        Waveform note = scale.Excerpt((int)((from - 0.5) * FullRate), (int)((to - from + 1) * FullRate));

        var raised = new Waveform(Shift(note, 5), FullRate);

        Range middle = (FullRate / 2)..^(FullRate / 2);
        Assert.That(
            TestSignals.LevelDb(raised.Samples[middle]),
            Is.EqualTo(TestSignals.LevelDb(note.Samples[middle])).Within(1));
        Assert.That(HarmonicityDb(raised), Is.AtLeast(HarmonicityDb(note) - 2));
    }

    /// <summary>What repeats after a period over what does not, without half a second at each end.</summary>
    private static double HarmonicityDb(Waveform voice)
    {
        const int Fine = 4 * FullRate, Hop = Fine / 100;
        float[] samples = Resampler.Resample(voice, Fine).Samples;
        float[] f0 = PitchTracker.Track(voice, FrameCentres.FromZero(voice.Length, FullRate / 100));
        return Enumerable.Range(50, f0.Length - 100).Average(frame =>
        {
            int period = (int)(Fine / f0[frame]), start = frame * Hop - period;
            float[] first = samples[start..(start + period)];
            double best = Enumerable.Range(period - 8, 17).Select(lag => samples[(start + lag)..(start + lag + period)])
                .Max(next => Vectors.Dot<float>(first, next)
                    / Math.Sqrt(Vectors.Dot<float>(first, first) * Vectors.Dot<float>(next, next)));
            return 10 * Math.Log10(best / (1 - best));
        });
    }

    private float[] Shift(Waveform voice, int semitones)
    {
        using var folder = new TemporaryFolder();
        CommandLine.Succeed(
            command, voice.SaveAs(folder["in.wav"], asFloat: true), "-o", folder["out.wav"], "--threads", "1",
            "--device", "cpu", "--pitch-shift", FormattableString.Invariant($"{semitones}"));
        return Audio.Load(folder["out.wav"]).Samples;
    }
}
