using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Nsf.Formats;

namespace Nsf;

/// <summary>
/// Praat's PitchTier as a text, short text or spreadsheet file. All three hold the same numbers in the same order:
/// the start, the end, the number of points, and each point's time and F0. All other words are labels.
/// </summary>
internal static partial class PitchTier
{
    public const string Extension = ".pitchtier";

    /// <summary>Null if the file does not start as Praat's do. A headerless spreadsheet does not.</summary>
    public static F0Track? Read(string path)
    {
        if (IsBinary(path))
            throw new InvalidDataException($"{path} is in Praat's binary form. Save it from Praat as a text file.");
        string text = TextFile.ReadAllText(path);
        if (Header().Match(text) is not { Success: true } header)
            return null;
        if (header.Groups[1].Value is not "PitchTier" and string kind)
            throw new InvalidDataException($"{path} is a Praat {kind}. Convert it to a PitchTier in Praat.");

        double[] numbers = [.. Number().Matches(Comment().Replace(text[header.Length..], ""))
            .Select(number => double.Parse(number.Value, NumberStyles.Float, CultureInfo.InvariantCulture))];
        if (numbers.Length < 3 || numbers.Length - 3 != 2 * numbers[2] || !numbers.All(double.IsFinite))
            throw new InvalidDataException($"{path} does not hold as many points as it says. Save it again in Praat.");
        double[][] points = [.. numbers[3..].Chunk(2).OrderBy(point => point[0])];

        // In Praat, a single point is a monotone.
        if (points is [[_, double hz]] && numbers[0] < numbers[1])
            points = [[numbers[0], hz], [numbers[1], hz]];
        return points.Length == 0
            ? throw new InvalidDataException($"{path} has no points. Add some.")
            : new F0Track(path, [.. points.Select(point => (float)point[1])])
            {
                Seconds = [.. points.Select(point => point[0])],
                IsDrawn = true,
            };
    }

    public static void Write(string path, (double Time, float Hz)[] points, double seconds)
    {
        var text = new StringBuilder("File type = \"ooTextFile\"\nObject class = \"PitchTier\"\n\n");
        text.Append(CultureInfo.InvariantCulture, $"xmin = 0\nxmax = {seconds:F6}\npoints: size = {points.Length}\n");
        foreach ((int i, (double time, float hz)) in points.Index())
        {
            text.Append(
                CultureInfo.InvariantCulture, $"points [{i + 1}]:\n    number = {time:F6}\n    value = {hz:0.###}\n");
        }
        AtomicFile.WriteAllText(path, text.ToString());
    }

    private static bool IsBinary(string path)
    {
        using FileStream stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte["ooBinaryFile".Length];
        stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        return start.SequenceEqual("ooBinaryFile"u8);
    }

    [GeneratedRegex(@"\A\s*(?:File type\s*=\s*)?""ooTextFile(?: short)?""\s*(?:Object class\s*=\s*)?""(\w+)[^""]*""")]
    private static partial Regex Header();

    [GeneratedRegex("!.*")]
    private static partial Regex Comment();

    /// <summary>A number that stands free, unlike the 1 of <c>points [1]:</c>.</summary>
    [GeneratedRegex(@"(?<![^\s=])[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?(?!\S)")]
    private static partial Regex Number();
}
