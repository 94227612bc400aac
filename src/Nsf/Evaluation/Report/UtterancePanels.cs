using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>The audio and plots of a report: a row for each utterance and a column for each system.</summary>
internal static class UtterancePanels
{
    public const int LongestSeconds = 10;

    private const int PitchHeight = 100, PictureHeight = 170;
    private const double RangeDb = 80, PitchMarginHz = 10;
    public const string NaturalColour = "#8c959f", SyntheticColour = "#d55e00";

    // Colours from the least value to the greatest, as 0xRRGGBB.
    public static readonly int[] LevelColours = [0x000004, 0x3B0F70, 0x8C2981, 0xDE4968, 0xFE9F6D, 0xFCFDBF];
    private static readonly int[] OffsetColours = [0x08306B, 0x4292C6, 0xF7F7F7, 0xEF6548, 0x7F0000];

    public static void Write(Html html, IReadOnlyList<Utterance> utterances)
    {
        if (utterances.Count == 0)
            return;
        html.Add($"""
            <h2>Speech</h2>
            <p>Each column has up to {LongestSeconds} s of audio, and its F0 over the natural one in grey. The pictures
            use 5 ms frames every 2.5 ms. The spectrograms of a row share a scale of {RangeDb} dB. Instantaneous
            frequency is red where it is above the frequency of its row of pixels, and blue where it is below, by up to
            {Spectrogram.LargestOffsetHz} Hz; it fades to white where the level is low.</p>
            """);
        foreach (Utterance utterance in utterances)
            WriteRow(html, utterance);
    }

    /// <summary>The range of levels for a natural spectrogram, and for those that are compared with it.</summary>
    public static Axis LevelScale(Spectrogram natural)
    {
        double loudest = Math.Max(natural.Decibels.Max(), Spectrogram.FloorDb + RangeDb);
        return new Axis("dB", loudest - RangeDb, loudest);
    }

    private static void WriteRow(Html html, Utterance utterance)
    {
        // One rate for the row, so that its pictures have the same frequencies.
        int rate = utterance.Renditions.Select(other => other.Waveform).Append(utterance.Natural)
            .Min(waveform => waveform.SampleRate);
        Panel natural = Analyse("natural", utterance.Natural, rate);
        Panel[] others = [.. utterance.Renditions.Select(other => Analyse(other.System, other.Waveform, rate))];

        float[] voiced = [.. others.Prepend(natural).SelectMany(panel => panel.Recording.F0).Where(hz => hz > 0)];
        Axis pitch = voiced.Length == 0
            ? new Axis("F0, Hz", PitchTracker.DefaultLowestHz, PitchTracker.DefaultHighestHz)
            : new Axis("F0, Hz", voiced.Min() - PitchMarginHz, voiced.Max() + PitchMarginHz);

        html.Add($"""<h2>{utterance.Name}</h2><div class="row">""");
        foreach (Panel panel in others.Prepend(natural))
            WritePanel(html, panel, natural, pitch);
        html.Add($"</div>");
    }

    private static void WritePanel(Html html, Panel panel, Panel natural, Axis pitch)
    {
        Waveform audio = panel.Recording.Audio.ToWaveform();
        var time = new Axis("s", 0, audio.Seconds);
        html.Add($"<section><h3>{panel.Name}</h3>");
        html.AddPlayer(audio);

        List<(string, IEnumerable<(double, double)>)> contours = [(NaturalColour, Contour(natural.Recording))];
        if (!ReferenceEquals(panel, natural))
            contours.Add((SyntheticColour, Contour(panel.Recording)));
        new Plot(time, pitch, PitchHeight).WriteLines(html, contours);

        void WritePicture(string label, float[] values, Axis scale, int[] colours) =>
            new Plot(time, new Axis(label, 0, audio.SampleRate / 2000.0), PictureHeight)
                .WritePicture(html, Png.Heatmap(values, panel.Picture.Bins, scale, colours));

        Axis level = LevelScale(natural.Picture);
        var offset = new Axis("Hz", -Spectrogram.LargestOffsetHz, Spectrogram.LargestOffsetHz);
        WritePicture("spectrogram, kHz", panel.Picture.Decibels, level, LevelColours);
        WritePicture("instantaneous frequency, kHz", FadedOffsets(panel.Picture, level), offset, OffsetColours);
        html.Add($"</section>");
    }

    /// <summary>
    /// Fades the instantaneous frequencies in the lower half of the level range, where the phase of background noise
    /// would hide that of speech.
    /// </summary>
    private static float[] FadedOffsets(Spectrogram picture, Axis level) =>
    [
        .. picture.FrequencyOffsets.Zip(
            picture.Decibels, (hz, decibels) => hz * (float)Math.Clamp(2 * level.Position(decibels), 0, 1)),
    ];

    private static Panel Analyse(string name, Waveform waveform, int rate)
    {
        float[] start = waveform.Samples[..Math.Min(waveform.Samples.Length, LongestSeconds * waveform.SampleRate)];
        Waveform excerpt = Resampler.Resample(waveform with { Samples = start }, rate);
        return new Panel(name, Recording.Of(excerpt), Spectrogram.Of(excerpt));
    }

    private static IEnumerable<(double, double)> Contour(Recording recording) => recording.F0.Select((hz, frame) =>
        ((double)frame * recording.Hop / recording.Audio.SampleRate, hz > 0 ? hz : double.NaN));

    private sealed record Panel(string Name, Recording Recording, Spectrogram Picture);
}
