using Nsf.Signal;
using static System.FormattableString;

namespace Nsf;

/// <summary>F0 as a file gave it, in Hz and 0 where unvoiced. The values are not yet checked.</summary>
internal sealed record F0Track(string Path, float[] Hz)
{
    /// <summary>So few rows are the points of a curve that someone typed, whatever their times.</summary>
    public const int MostTypedPoints = 12;

    /// <summary>HTS and Merlin mark unvoiced frames with -1e10, and ln 0 is minus infinity.</summary>
    private const float UnvoicedLogarithm = -1e9f;

    /// <summary>Trackers start and end within half a window of the audio's ends.</summary>
    private const double EndSeconds = 0.1;

    /// <summary>Rows more than so many usual steps apart have unvoiced frames between them, left unlisted.</summary>
    private const double StepsInGap = 2.5;

    /// <summary>Rows further apart than any tracker's frames are the points of a curve that someone drew.</summary>
    private const double LongestFrameSeconds = 0.05;

    // Times without a unit are milliseconds if as seconds they would be this many times too long, and pass this value.
    private const double LeastExcess = 10, LeastMilliseconds = 20;

    /// <summary>Whether the rows are known to be the points of a curve, which runs straight between them.</summary>
    public bool IsDrawn { get; init; }

    /// <summary>Whether the file gave no unit of time, so that the length of the voice must decide.</summary>
    public bool MayBeMilliseconds { get; init; }

    /// <summary>The time of each value; null if there is one for each of the model's frames.</summary>
    public double[]? Seconds { get; init; }

    /// <summary>Turns NaN into 0, and logarithms into Hz. Their unvoiced mark gives them away under any name.</summary>
    public static float[] ToHz(float[] values, bool isLogarithm)
    {
        isLogarithm |= Array.Exists(values, value => value <= UnvoicedLogarithm);
        return Array.ConvertAll(values, f0 => float.IsNaN(f0) || f0 == 0 ? 0 : isLogarithm ? MathF.Exp(f0) : f0);
    }

    /// <summary>The median of the steps between distinct times, or 0 if there is none.</summary>
    private static double UsualStep(double[] times)
    {
        double[] steps = [.. times.Zip(times.Skip(1), (before, after) => after - before).Where(s => s > 0).Order()];
        return steps.Length == 0 ? 0 : steps[(steps.Length - 1) / 2];
    }

    /// <summary>A value for each frame. A track without times is given as it is, whatever its length.</summary>
    /// <param name="grid">Where the frames lie.</param>
    /// <param name="sampleRate">That of the grid.</param>
    /// <param name="onNote">Is told if frames are unvoiced for want of any F0.</param>
    /// <param name="own">
    /// The voice's own F0, if it is known. It stands where the track says nothing, and a drawn curve keeps its voicing.
    /// </param>
    public float[] AtFrames(FrameCentres grid, int sampleRate, Action<string>? onNote, float[]? own = null)
    {
        if (Seconds is not [_, ..] times)
            return Hz;
        double duration = (double)grid.Count * grid.Hop / sampleRate;
        if (MayBeMilliseconds && times[^1] > LeastExcess * duration && times[^1] > LeastMilliseconds)
            times = Array.ConvertAll(times, time => time / 1000);
        double step = UsualStep(times);
        bool isDrawn = IsDrawn || step > LongestFrameSeconds || times.Length <= MostTypedPoints;
        string end = Invariant($"{Path} ends at {times[^1]:0.###} s, and the voice at {duration:0.###} s");
        if (times[^1] > duration + EndSeconds + step)
            throw new InvalidDataException($"{end}. Check that they are of one utterance, with times in seconds.");
        if (own is null && times[^1] < duration - EndSeconds - Math.Min(step, LongestFrameSeconds))
            onNote?.Invoke($"{end}; the rest is unvoiced.");

        // A row speaks for the time around it, but a drawn point only for its own.
        double reach = step > LongestFrameSeconds ? (double)grid.Hop / sampleRate : step;
        float[] f0 = new float[grid.Count];
        for (int frame = 0, next = 0; frame < f0.Length; frame++)
        {
            double time = (double)grid.Centre(frame) / sampleRate;
            while (next < times.Length && times[next] <= time)
                next++;
            int before = Math.Max(next - 1, 0), after = Math.Min(next, times.Length - 1);
            double span = times[after] - times[before];
            int nearer = time - times[before] <= times[after] - time ? before : after;
            float? ownHz = frame < own?.Length ? own[frame] : null;

            // Next to an unvoiced row the nearer value is taken: a glide to 0 Hz would be heard.
            if (span > 0 && (isDrawn || span <= StepsInGap * step) && Hz[before] > 0 && Hz[after] > 0)
                f0[frame] = float.Lerp(Hz[before], Hz[after], (float)((time - times[before]) / span));
            else if (Math.Abs(time - times[nearer]) <= (before == after ? reach : reach / 2) + 1e-9)
                f0[frame] = Hz[nearer];
            else if (isDrawn || before == after)
                f0[frame] = ownHz ?? 0;
            if (isDrawn && ownHz == 0)
                f0[frame] = 0;
        }
        return f0;
    }
}
