using System.Globalization;
using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>How far synthetic speech is from natural. A score is null where the audio does not define it.</summary>
internal sealed record Scores(
    double? Mstft, double? McdDb, double? F0Cents, double? F0Gross, double? VuvError, double? Stoi)
{
    // Mel-cepstral distortion uses c[0] to c[24], as most published figures do.
    private const int Coefficients = 25;

    /// <summary>Scores two recordings at the lower rate and the shorter length of the two.</summary>
    public static Scores Measure(ISampleSource natural, ISampleSource synthetic, CancellationToken cancellation)
    {
        int rate = Math.Min(natural.SampleRate, synthetic.SampleRate);
        bool mayUseDisk = !natural.IsInMemory;
        (natural, synthetic) = (Resampler.View(natural, rate), Resampler.View(synthetic, rate));
        int length = Math.Min(natural.Length, synthetic.Length);
        using var target = SampleStore.Of(natural.WithLength(length), mayUseDisk, cancellation);
        using var tested = SampleStore.Of(synthetic.WithLength(length), mayUseDisk, cancellation);

        (Recording first, Recording second) = (Recording.Of(target, cancellation), Recording.Of(tested, cancellation));
        var pitch = PitchErrors.Measure(first.F0, second.F0);
        return new Scores(
            StftDistance.Measure(target, tested, cancellation),
            CepstralDistortion.Measure(MelCepstra(first, cancellation), MelCepstra(second, cancellation), Coefficients),
            pitch.Cents,
            pitch.Gross,
            pitch.Voicing,
            Signal.Stoi.Measure(target, tested, cancellation));
    }

    /// <summary>
    /// Scores speech with a timing of its own, over the pairs of frames that warping their mel-cepstra gives. The
    /// scores that need the same timing sample by sample are null.
    /// </summary>
    public static Scores MeasureAligned(ISampleSource natural, ISampleSource synthetic, CancellationToken cancellation)
    {
        int rate = Math.Min(natural.SampleRate, synthetic.SampleRate);
        (float[] F0, float[] Cepstra) Analyse(ISampleSource audio)
        {
            var recording = Recording.Of(Resampler.View(audio, rate).ToWaveform(), cancellation);
            return (recording.F0, [.. MelCepstra(recording, cancellation).SelectMany(block => block.ToArray())]);
        }

        ((float[] f0, float[] target), (float[] madeF0, float[] made)) = (Analyse(natural), Analyse(synthetic));
        List<(int First, int Second)> path = TimeWarping.Path(target, made, Coefficients, ignored: 1, cancellation);
        var pitch = PitchErrors.Measure(
            [.. path.Select(at => f0[at.First])], [.. path.Select(at => madeF0[at.Second])]);
        static ReadOnlyMemory<float> Frame(float[] cepstra, int index) =>
            cepstra.AsMemory(index * Coefficients, Coefficients);
        double distortion = CepstralDistortion.Measure(
            path.Select(at => Frame(target, at.First)), path.Select(at => Frame(made, at.Second)), Coefficients);
        return new Scores(Mstft: null, distortion, pitch.Cents, pitch.Gross, pitch.Voicing, Stoi: null);
    }

    /// <summary>The mean of each score over the files that have it.</summary>
    public static Scores Mean(IReadOnlyList<Scores> all) => new(
        all.Average(scores => scores.Mstft),
        all.Average(scores => scores.McdDb),
        all.Average(scores => scores.F0Cents),
        all.Average(scores => scores.F0Gross),
        all.Average(scores => scores.VuvError),
        all.Average(scores => scores.Stoi));

    private static IEnumerable<ReadOnlyMemory<float>> MelCepstra(Recording recording, CancellationToken cancellation)
    {
        double alpha = MelCepstrum.AlphaFor(recording.Audio.SampleRate);
        float[] OfBlock(Waveform block, float[] f0) =>
            MelCepstrum.Extract(block, f0, recording.Hop, Coefficients, alpha);
        return FrameBlocks.Blocks(recording.Audio, recording.F0, recording.Hop, Coefficients, OfBlock, cancellation);
    }
}

/// <summary>One score, as tables, JSON and pages show it.</summary>
internal sealed record Metric(string Key, string Meaning, string Format, Func<Scores, double?> Of)
{
    public static IReadOnlyList<Metric> All { get; } =
    [
        new("mstft", "multi-resolution STFT distance", "F3", scores => scores.Mstft),
        new("mcd_db", "mel-cepstral distortion in dB", "F2", scores => scores.McdDb),
        new("f0_cents", "median F0 error in cents", "F1", scores => scores.F0Cents),
        new("f0_gross", "share of voiced frames over 20% off", "F3", scores => scores.F0Gross),
        new("vuv_error", "share of frames whose voicing differs", "F3", scores => scores.VuvError),
        new("stoi", "intelligibility, where higher is better", "F3", scores => scores.Stoi),
    ];

    public string Text(Scores scores) => Of(scores)?.ToString(Format, CultureInfo.InvariantCulture) ?? "-";
}
