using System.Text.RegularExpressions;

namespace Nsf;

/// <summary>A tracker's output, in which the columns of time, F0 and confidence are found by name or content.</summary>
/// <param name="Path">For messages.</param>
/// <param name="Names">The heading's words, or none.</param>
/// <param name="Columns">Of equal length, with NaN for a cell that has no number.</param>
internal sealed partial record F0Table(string Path, string[] Names, double[][] Columns)
{
    /// <summary>The middle of the scale. CREPE and its like give an F0 even for silence.</summary>
    private const double LeastConfidence = 0.5;

    /// <summary>A column that passes this many Hz may be F0, and is no confidence or level.</summary>
    public const double LowestVoiceHz = 30;

    /// <summary>Whether a line has the usual name of a column of times or of F0.</summary>
    public static bool NamesAColumn(string line) => TimeName().IsMatch(line) || F0Name().IsMatch(line);

    /// <summary>Whether values never fall, and seldom repeat, as times do even when they are rounded.</summary>
    public static bool Rises(double[] values) => values.Length > 1
        && values.Zip(values.Skip(1)).All(pair => pair.First <= pair.Second)
        && values.Distinct().Count() > values.Length / 2;

    public F0Track ToTrack(bool isLogarithm, Action<string>? onNote)
    {
        if (Columns is [double[] only])
            return new F0Track(Path, F0Track.ToHz(Narrow(only), isLogarithm));

        // Names that do not match the columns, as "Time (s)" split at its space, tell nothing.
        string Name(int column) => Names.Length >= Columns.Length && !Names.Any(IsUnit) ? Names[column] : "";
        List<int> unused = [.. Enumerable.Range(0, Columns.Length)];
        int? Take(Func<int, bool> fits)
        {
            int? column = unused.Cast<int?>().FirstOrDefault(c => fits(c!.Value));
            unused.RemoveAll(c => c == column);
            return column;
        }

        int? time = Take(c => TimeName().IsMatch(Name(c)));
        int? f0 = Take(c => F0Name().IsMatch(Name(c)));
        bool isTyped = Columns is [{ Length: <= F0Track.MostTypedPoints }, _] && Name(0) == "";
        int? count = Take(c => c == 0 && IsFrameCount(Columns[c]) && !isTyped);
        time ??= Take(c => c == (count is null ? 0 : 1) && (f0 is not null || c < Columns.Length - 1)
            && Rises(Columns[c]) && (StartsEarly(Columns[c]) || Columns[(c + 1)..].Any(MayBeF0)));
        f0 ??= Take(c => Columns[c].Any(value => value > 1)) ?? Take(_ => true);
        int? confidence = Take(c => ConfidenceName().IsMatch(Name(c)))
            ?? Take(c => Name(c) == "" && Columns[c].All(value => value is >= 0 and <= 1));
        if (f0 is null || (time is null && count is null && Name(f0.Value) == "" && f0 == 0 && confidence is null))
            throw new InvalidDataException($"{Path} has columns, but none of rising times. Name them time and f0.");

        // Several trackers mark an unvoiced frame by a negative F0.
        float[] hz = Array.ConvertAll(F0Track.ToHz(Narrow(Columns[f0.Value]), isLogarithm), f => Math.Max(f, 0));
        if (confidence is int sure)
            UnvoiceDoubtful(hz, Columns[sure], onNote);
        return new F0Track(Path, hz)
        {
            Seconds = time is int t ? Seconds(Columns[t], Name(t)) : null,
            MayBeMilliseconds = time is int u && !Milliseconds().IsMatch(Name(u)) && !SecondsName().IsMatch(Name(u)),
        };
    }

    private static bool StartsEarly(double[] times) => times[0] < 1 || times[0] < 20 * (times[1] - times[0]);

    private static bool MayBeF0(double[] values) => Array.Exists(values, value => value > LowestVoiceHz);

    private static bool IsUnit(string name) => name is ['(' or '[', ..];

    private static float[] Narrow(double[] values) => Array.ConvertAll(values, value => (float)value);

    private static bool IsFrameCount(double[] values) =>
        values is [0 or 1, _, ..] && values.Select((value, i) => value == values[0] + i).All(isNext => isNext);

    /// <summary>A tracker that marks unvoiced frames itself is taken at its word.</summary>
    private void UnvoiceDoubtful(float[] hz, double[] confidence, Action<string>? onNote)
    {
        if (hz.Contains(0))
            return;
        int[] doubtful = [.. Enumerable.Range(0, hz.Length).Where(i => confidence[i] < LeastConfidence)];
        foreach (int i in doubtful)
            hz[i] = 0;
        if (doubtful.Length > 0)
            onNote?.Invoke($"{Path}: {doubtful.Length} rows with a confidence under one half count as unvoiced.");
    }

    private double[] Seconds(double[] times, string name)
    {
        for (int i = 0; i < times.Length; i++)
        {
            if (!double.IsFinite(times[i]))
                throw new InvalidDataException($"{Path}: row {i + 1} of the data has no time. Give one, or delete it.");
            if (i > 0 && times[i] < times[i - 1])
                throw new InvalidDataException($"{Path}: the time falls in row {i + 1} of the data. Sort by time.");
        }
        return Milliseconds().IsMatch(name) ? Array.ConvertAll(times, time => time / 1000) : times;
    }

    [GeneratedRegex(@"time|(?<!\p{L})(t|sec|seconds|ms)(?!\p{L})", RegexOptions.IgnoreCase)]
    private static partial Regex TimeName();

    [GeneratedRegex(@"f0|freq|pitch|(?<!\p{L})hz", RegexOptions.IgnoreCase)]
    private static partial Regex F0Name();

    [GeneratedRegex("conf|periodic|prob|(?<!un)voic|vuv|strength", RegexOptions.IgnoreCase)]
    private static partial Regex ConfidenceName();

    [GeneratedRegex(@"(?<!\p{L})(ms|msec|millis)", RegexOptions.IgnoreCase)]
    private static partial Regex Milliseconds();

    [GeneratedRegex(@"(?<!\p{L})(s|sec|seconds)(?!\p{L})", RegexOptions.IgnoreCase)]
    private static partial Regex SecondsName();
}
