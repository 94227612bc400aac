using Nsf.Evaluation;
using Nsf.Signal;
using static System.FormattableString;

namespace Nsf.Editing;

/// <summary>The page that shows an edit. Of a long recording it has the passage in which the changes start.</summary>
internal static class EditReport
{
    private const int LongestSeconds = 30;

    public static ReportPage Of(string title, ISampleSource original, ISampleSource edited, EditPlan plan)
    {
        int rate = original.SampleRate, most = LongestSeconds * rate;
        int firstChange = plan.Pieces.FirstOrDefault(piece => piece.IsNew).Start;
        int start = Math.Clamp(firstChange - rate, 0, Math.Max(edited.Length - most, 0));
        Waveform after = edited.Excerpt(start, most);
        int from = (int)plan.Time.ToOriginal(start), to = (int)plan.Time.ToOriginal(start + after.Length);
        double ToEdited(double seconds) => (double)plan.Time.ToEdited((long)(seconds * rate)) / rate;

        var shown = new Passage(after, (double)start / rate);
        return new ReportPage(title)
        {
            Notes = after.Length == edited.Length
                ? []
                : [Invariant($"This is {shown.Time.From:F1} to {shown.Time.To:F1} s of {edited.Duration():F1} s.")],
            Edit = new EditPanels(
                new Passage(original.Excerpt(from, to - from), (double)from / rate),
                shown,
                [.. plan.Notes.Select(note => note with { Start = ToEdited(note.Start), End = ToEdited(note.End) })
                    .Where(note => note.End > shown.Time.From && note.Start < shown.Time.To)],
                ToEdited),
        };
    }
}
