using System.Numerics;
using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>One version of an edited passage, and the time in its file at which it starts.</summary>
internal sealed record Passage(Waveform Audio, double StartSeconds)
{
    public Axis Time => new("s", StartSeconds, StartSeconds + Audio.Seconds);
}

/// <summary>A passage before and after an edit: its pitch over the notes, and a player and a picture of each.</summary>
/// <param name="Before">The original.</param>
/// <param name="After">The same passage, edited.</param>
/// <param name="Notes">At the edited file's times.</param>
/// <param name="ToEdited">Gives the edited file's time for one of the original's.</param>
internal sealed record EditPanels(
    Passage Before, Passage After, IReadOnlyList<Note> Notes, Func<double, double> ToEdited)
{
    // The pictures resolve the harmonics of a low voice, up to 8 kHz.
    private const int PictureRate = 16000, Window = 640, DftSize = 1024, MostColumns = 1200;
    private const int PitchWidth = 1100, PitchHeight = 300, PictureHeight = 260, MostNoteNames = 20;
    private const double RangeDb = 80;

    public void Write(Html html)
    {
        (double Time, double Pitch)[] before = Contour(Before, ToEdited), after = Contour(After, time => time);
        html.Add($"""
            <h2>Pitch</h2>
            <p>The original is grey and the edit orange, each as tracked from its audio. The bars are the notes.</p>
            <div class="wide">
            """);
        var plot = new Plot(After.Time, PitchAxis([.. before, .. after]), PitchHeight)
        {
            Width = PitchWidth,
            Bars = [.. Notes.Select(note => (note.Start, note.End, note.Pitch))],
        };
        plot.WriteLines(html, [(UtterancePanels.NaturalColour, before), (UtterancePanels.SyntheticColour, after)]);

        html.Add($"""</div><h2>Sound</h2><p>The players are mono. The pictures share a scale of {RangeDb} dB.</p>""");
        html.Add($"""<div class="row">""");
        float[] original = Decibels(Before.Audio);
        var level = new Axis("dB", original.Max() - RangeDb, original.Max());
        WriteSound(html, "before", Before, original, level);
        WriteSound(html, "after", After, Decibels(After.Audio), level);
        html.Add($"</div>");
    }

    private static void WriteSound(Html html, string name, Passage passage, float[] decibels, Axis level)
    {
        html.Add($"<section><h3>{name}</h3>");
        html.AddPlayer(passage.Audio);
        new Plot(passage.Time, new Axis("spectrogram, kHz", 0, PictureRate / 2000.0), PictureHeight)
            .WritePicture(html, Png.Heatmap(decibels, DftSize / 2 + 1, level, UtterancePanels.LevelColours));
        html.Add($"</section>");
    }

    private static (double, double)[] Contour(Passage passage, Func<double, double> toEdited)
    {
        var recording = Recording.Of(passage.Audio);
        double step = (double)recording.Hop / passage.Audio.SampleRate;
        return [.. recording.F0.Select(
            (hz, frame) => (toEdited(passage.StartSeconds + frame * step), (double)Semitones.FromHz(hz)))];
    }

    /// <summary>It spans all but the stray hundredth of the pitches at each end.</summary>
    private static Axis PitchAxis((double Time, double Pitch)[] points)
    {
        const int MiddleC = 60, Margin = 2;
        double[] pitches = [.. points.Select(at => at.Pitch).Where(double.IsFinite).DefaultIfEmpty(MiddleC).Order()];
        int lowest = (int)pitches[pitches.Length / 100] - Margin;
        int highest = (int)Math.Ceiling(pitches[^(1 + pitches.Length / 100)]) + Margin;
        int every = 1 + (highest - lowest) / MostNoteNames;
        return new Axis("note", lowest, highest)
        {
            Marks = [.. Enumerable.Range(lowest, highest + 1 - lowest)
                .Where(pitch => pitch % every == 0).Select(pitch => ((double)pitch, Semitones.Name(pitch)))],
        };
    }

    /// <summary>[frames, bins]</summary>
    private static float[] Decibels(Waveform audio)
    {
        float[] samples = Resampler.Resample(audio, PictureRate).Samples;
        var spectra = new ShortTimeSpectrum(Windows.PeriodicHann(Window), DftSize, Padding.Zeros);
        List<float> levels = [];
        for (int centre = 0; centre <= samples.Length; centre += Math.Max(Window / 8, samples.Length / MostColumns))
        {
            foreach (Complex bin in spectra.At(samples, centre))
                levels.Add((float)Math.Max(10 * Math.Log10(bin.Power()), Spectrogram.FloorDb));
        }
        return [.. levels];
    }
}
