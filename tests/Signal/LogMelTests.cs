using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class LogMelTests
{
    private static IEnumerable<string> Presets => MelPresets.All.Keys;

    [TestCase("nii", "nii")]
    [TestCase("hifigan", "hifigan")]
    [TestCase("tacotron2", "tacotron2")]
    [TestCase("parallel-wavegan", "pwg_ljspeech")]
    [TestCase("diffsinger", "diffsinger")]
    public void A_preset_matches_its_upstream_extractor(string preset, string oracle)
    {
        const int npyHeaderFloats = 32;
        MelSettings settings = MelPresets.All[preset];
        int rate = settings.SampleRate;
        float[] expected = Repository.SharedFloats($"reference/mel/{oracle}_{rate}.npy")[npyHeaderFloats..];

        float[] mel = LogMel.Extract(TestSignals.Shared($"reference/mel/slt_b0474_{rate}.wav").Samples, settings);

        // The oracles' own float32 rounding shows in their weakest bands.
        Assert.That(Difference.Largest(expected, mel), Is.LessThan(5e-3));
        Assert.That(
            mel.Zip(expected).Where(x => x.Second > -9).Max(x => Math.Abs(x.First - x.Second)), Is.LessThan(5e-4));
    }

    /// <summary>
    /// The fixture holds what each toolkit's own extractor made of 2,600 samples of hello.wav from sample 20,000 on,
    /// taken to be at the preset's rate.
    /// </summary>
    [Test]
    public void A_preset_matches_its_toolkit(
        [Values("vocos", "bigvgan", "bigvgan-22k", "bigvgan-44k", "speecht5")] string preset)
    {
        float[] hello = Audio.Load(Path.Combine(Repository.Root, "recipes/sample-full-band/hello.wav")).Samples;
        string fixture = Path.Combine(Repository.Root, "tests/Nsf/Fixtures/toolkit-mels.npz");

        float[] mel = LogMel.Extract(hello[20000..22600], MelPresets.All[preset]);

        Assert.That(Difference.Largest(Formats.Npz.Read(fixture, preset)[preset].Values, mel), Is.LessThan(5e-4));
    }

    [Test]
    public void The_currennt_preset_matches_the_features_of_the_release()
    {
        float[] samples = Repository.SharedFloats("reference/currennt/mel/waveform.f32");
        float[] expected = Repository.SharedFloats("reference/currennt/mel/expected.mfbsp");

        float[] mel = LogMel.Extract(samples, MelPresets.Currennt);

        Assert.That(Difference.Largest(expected, mel), Is.LessThan(5e-4));
    }

    [TestCase("nii", new[] { 10, 11, 11 })]
    [TestCase("tacotron2", new[] { 10, 11, 11 })]
    [TestCase("parallel-wavegan", new[] { 10, 11, 11 })]
    [TestCase("currennt", new[] { 10, 10, 11 })]
    [TestCase("hifigan", new[] { 9, 10, 10 })]
    [TestCase("diffsinger", new[] { 9, 10, 10 })]
    public void Lengths_about_ten_hops_give_the_documented_frame_counts(string preset, int[] counts)
    {
        MelSettings settings = MelPresets.All[preset];
        int Frames(int extra) => LogMel.Extract(new float[10 * settings.Hop + extra], settings).Length / settings.Bands;

        Assert.That(new[] { Frames(-1), Frames(0), Frames(1) }, Is.EqualTo(counts));
    }

    [TestCaseSource(nameof(Presets))]
    public void A_click_at_the_centre_of_a_frame_peaks_there_and_falls_evenly_to_both_sides(string preset)
    {
        MelSettings settings = MelPresets.All[preset];
        float[] samples = new float[20 * settings.Hop];
        samples[LogMel.Grid(settings, samples.Length).Centre(9)] = 1;

        float[] band = [.. LogMel.Extract(samples, settings).Chunk(settings.Bands).Select(frame => frame[40])];

        Assert.That(Array.IndexOf(band, band.Max()), Is.EqualTo(9));
        Assert.That(band[8], Is.EqualTo(band[10]).Within(0.03));
    }

    [TestCaseSource(nameof(Presets))]
    public void Changed_settings_give_finite_values_on_silence_and_on_very_short_input(string preset)
    {
        MelSettings settings = MelPresets.All[preset] with
        {
            SampleRate = 24000,
            Hop = 75,
            DftSize = 256,
            WindowLength = 201,
            Bands = 100,
            LowestHz = 30,
            HighestHz = 12000,
        };
        float[][] inputs = [[], [0.5f], TestSignals.Noise(80, 0.5), new float[500]];

        Assert.That(
            inputs.SelectMany(x => LogMel.Extract(x, settings)).ToArray(), Is.Not.Empty.And.All.InRange(-50f, 20f));
    }

    [Test]
    public void The_threads_change_nothing([Values(2, 3, 64)] int threads)
    {
        var noise = new Waveform(TestSignals.Noise(70_001, 0.5), MelPresets.Nii.SampleRate);

        Assert.That(
            LogMel.Extract(noise, MelPresets.Nii, threads, default),
            Is.EqualTo(LogMel.Extract(noise.Samples, MelPresets.Nii)));
    }

    [Test]
    public void Conflicting_settings_are_refused_with_the_cause()
    {
        Assert.That((MelPresets.Nii with { WindowLength = 2000 }).FindConflict(), Does.Contain("window length"));
        Assert.That((MelPresets.Nii with { DftSize = 1000 }).FindConflict(), Does.Contain("power of two"));
        Assert.That(() => LogMel.Extract([], MelPresets.Nii with { SampleRate = 8000 }), Throws.ArgumentException);
    }

    [Test]
    public void Each_Slaney_band_has_unit_area()
    {
        float[][] bins = [.. MelBank.Slaney(16000, 4096, 40, 0, 8000).Chunk(40)];

        Assert.That(
            Enumerable.Range(0, 40).Select(j => bins.Sum(bin => bin[j]) * 16000 / 4096),
            Has.All.EqualTo(1f).Within(0.01));
    }
}
