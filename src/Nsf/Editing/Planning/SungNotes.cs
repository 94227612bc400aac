using System.Runtime.CompilerServices;

namespace Nsf.Editing;

/// <summary>A note of a voice: its first frame, the frame after its last, and its centre in semitones.</summary>
internal readonly record struct SungNote(int From, int To, double Centre);

/// <summary>
/// Cuts a pitch curve into notes, as the staircase that fits it best when each further step has a price. The price is
/// more than the half cycles of a vibrato would save, and less than a semitone between two short notes does.
/// </summary>
internal static class SungNotes
{
    /// <summary>The period of a usual vibrato, 5.5 Hz. A mean over this long has none of it left.</summary>
    public const double VibratoSeconds = 0.18;

    /// <summary>The least price, in squared semitones times seconds.</summary>
    private const double LeastPrice = 0.06;

    /// <summary>The depth of the vibrato around a step is measured over this many of its periods.</summary>
    private const int PeriodsAround = 4;

    private const double ShortestSeconds = 0.11, LongestSeconds = 10;

    // A step that is this short, and whose thirds climb or fall by this much each, is a slide and no note.
    private const double LongestSlideSeconds = 0.25, LeastSlideSemitones = 0.4;

    /// <summary>A frame further than this from a note's median, in semitones, counts as only this far.</summary>
    public const double WidestVibrato = 3;

    /// <summary>A swing counts towards the price for at most this many squared semitones. More is a leap.</summary>
    private const float LargestSquaredSwing = 2;

    /// <summary>The notes of a curve in semitones, with NaN where unvoiced. Slides lie between them.</summary>
    public static IEnumerable<SungNote> Find(float[] pitch, double step) =>
        Runs.Of(pitch.Length, frame => !float.IsNaN(pitch[frame])).SelectMany(run =>
        {
            SungNote[] steps = [.. Staircase(pitch, run.From, run.To, step)
                .Select(span => new SungNote(span.From, span.To, Centre(pitch.AsSpan(span.From..span.To))))];
            SungNote[] notes = Array.FindAll(steps, note => !IsSlide(pitch[note.From..note.To], step));
            return notes.Length > 0 ? notes : steps;
        });

    /// <summary>The mean under a Hann window, which hears little of the slides at a note's ends.</summary>
    public static double Centre(ReadOnlySpan<float> pitch)
    {
        double median = pitch.ToArray().Order().ElementAt(pitch.Length / 2), sum = 0, weights = 0;
        for (int frame = 0; frame < pitch.Length; frame++)
        {
            double weight = 1 - double.CosPi(2.0 * (frame + 1) / (pitch.Length + 1));
            sum += weight * Math.Clamp(pitch[frame] - median, -WidestVibrato, WidestVibrato);
            weights += weight;
        }
        return median + sum / weights;
    }

    /// <summary>What a curve has beside its slow drift, which leaves its vibrato.</summary>
    public static float[] Vibrato(float[] pitch, double step)
    {
        int period = (int)Math.Round(VibratoSeconds / step);
        return [.. pitch.Zip(MovingMean(MovingMean(pitch, period), period), (at, drift) => at - drift)];
    }

    /// <summary>The mean over about so many frames, or over those that there are near an end.</summary>
    public static float[] MovingMean(float[] values, int frames) => [.. values.Select((_, frame) =>
        values[Math.Max(frame - frames / 2, 0)..Math.Min(frame + frames / 2 + 1, values.Length)].Average())];

    /// <summary>The price of a step at each frame. It rises to the squared error of a cycle of vibrato.</summary>
    private static double[] Prices(float[] pitch, double step)
    {
        float[] squares = Array.ConvertAll(
            Vibrato(pitch, step), swing => Math.Min(swing * swing, LargestSquaredSwing));
        return Array.ConvertAll(
            MovingMean(squares, (int)(PeriodsAround * VibratoSeconds / step)),
            variance => Math.Max(LeastPrice, variance * VibratoSeconds) / step);
    }

    private static bool IsSlide(float[] pitch, double step)
    {
        int third = pitch.Length / 3;
        if (third == 0 || pitch.Length * step > LongestSlideSeconds)
            return false;
        double middle = pitch[third..^third].Average();
        double first = middle - pitch[..third].Average(), second = pitch[^third..].Average() - middle;
        return first * second > 0 && Math.Min(Math.Abs(first), Math.Abs(second)) > LeastSlideSemitones;
    }

    /// <summary>The steps of a voiced run, by dynamic programming over where the last one starts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Stack<(int From, int To)> Staircase(float[] pitch, int from, int to, double step)
    {
        int count = to - from, longest = (int)(LongestSeconds / step);
        int shortest = Math.Min((int)(ShortestSeconds / step), count);
        double[] sums = new double[count + 1], costs = new double[count + 1], prices = Prices(pitch[from..to], step);
        int[] starts = new int[count + 1];
        for (int end = 1; end <= count; end++)
        {
            // A step's squared error is its sum of squares, which is the same for all staircases, less sum^2 / length.
            (sums[end], costs[end]) = (sums[end - 1] + pitch[from + end - 1] - pitch[from], double.PositiveInfinity);
            for (int start = Math.Max(end - longest, 0); start <= end - shortest; start++)
            {
                double sum = sums[end] - sums[start], cost = costs[start] + prices[start] - sum * sum / (end - start);
                if (cost < costs[end])
                    (costs[end], starts[end]) = (cost, start);
            }
        }
        Stack<(int, int)> steps = [];
        for (int end = count; end > 0; end = starts[end])
            steps.Push((from + starts[end], from + end));
        return steps;
    }
}
