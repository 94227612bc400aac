using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>A recording's F0, on the frames in which an edit is planned. Frame b is at sample b * hop.</summary>
internal sealed record TakePitch(FrameCentres Grid, int SampleRate, float[] F0)
{
    private const int FramesPerSecond = 200;

    /// <summary>The time between frames, in seconds.</summary>
    public double Step => (double)Grid.Hop / SampleRate;

    /// <summary>The frames of a recording, all unvoiced. The last lies at its end or beyond.</summary>
    public static TakePitch Unvoiced(ISampleSource take)
    {
        int hop = take.SampleRate / FramesPerSecond;
        var grid = new FrameCentres(hop, 0, 1 + (int)((take.Length + hop - 1L) / hop));
        return new TakePitch(grid, take.SampleRate, new float[grid.Count]);
    }

    /// <param name="take">The recording.</param>
    /// <param name="onNote">Is told if there is no voice, or one outside the range that is tracked.</param>
    /// <param name="report">Is told the share that is done.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public static TakePitch Track(
        ISampleSource take, Action<string>? onNote, Action<double> report, CancellationToken cancellation)
    {
        TakePitch frames = Unvoiced(take);
        ISampleSource watched = take.View(take.Length, (start, samples) =>
        {
            report((double)start / take.Length);
            take.Read(start, samples);
        });
        float[] f0 = PitchTracker.Track(watched, frames.Grid, cancellation: cancellation);
        string? doubt = PitchRange.FindOutlier(
            take, PitchTracker.DefaultLowestHz, PitchTracker.DefaultHighestHz, cancellation);
        if ((doubt ?? (f0.Max() > 0 ? null : "no pitch is found in it.")) is { } note)
            onNote?.Invoke(note);
        return frames with { F0 = f0 };
    }
}
