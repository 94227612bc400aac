using System.Globalization;
using System.Text.RegularExpressions;
using Nsf.Formats;

namespace Nsf;

/// <summary>Parses F0 as trackers and spreadsheets write it in text, into columns of numbers.</summary>
internal static partial class F0Text
{
    private const char Whitespace = ' ';

    /// <summary>An unvoiced mark or an empty cell becomes NaN. Every line is used, refused or noted.</summary>
    public static F0Table Read(string path, Action<string>? onNote)
    {
        List<Line> lines = ReadLines(path);
        char separator = FindSeparator(lines);
        string[] names = TakeHeading(lines, separator, path, onNote);
        List<(Line Line, string[] Cells)> rows =
            [.. lines.Select(line => (line, Array.ConvertAll(Split(line.Text, separator), WithoutThousandsMark)))];
        int width = rows.Select(row => Array.FindLastIndex(row.Cells, cell => cell != "") + 1).Append(1).Max();

        // Among one column an empty line is an empty cell, unless the whole file is double-spaced.
        if (width > 1 || !lines.Zip(lines.Skip(1)).Any(pair => pair.First.Text != "" && pair.Second.Text != ""))
            rows.RemoveAll(row => Array.TrueForAll(row.Cells, cell => cell == ""));

        double[][] columns = [.. Enumerable.Range(0, width).Select(_ => new double[rows.Count])];
        var words = new List<(int Line, string Word)>();
        bool hasPoints = rows.Exists(row => Array.Exists(row.Cells, DecimalPoint().IsMatch));
        for (int r = 0; r < rows.Count; r++)
        {
            (Line line, string[] cells) = rows[r];
            if (cells.Length < width)
                throw Refusal(path, line, $"has {cells.Length} of the {width} columns that {Widest(rows, width)} has");
            for (int c = 0; c < width; c++)
            {
                columns[c][r] = Parse(hasPoints ? cells[c] : cells[c].Replace(',', '.'))
                    ?? throw Refusal(path, line, "is neither numbers nor words for unvoiced");
                if (double.IsNaN(columns[c][r]) && !UnvoicedMark().IsMatch(cells[c]) && (width == 1 || cells[c] != ""))
                    words.Add((line.Number, cells[c]));
            }
        }
        if (words is [(int first, string word), ..])
        {
            onNote?.Invoke($"{path}: cells with no number, such as \"{word}\" on line {first}, count as unvoiced "
                + $"({words.Count} in all).");
        }
        return new F0Table(path, names, columns);
    }

    /// <summary>Without comments, and without the empty lines at the end.</summary>
    private static List<Line> ReadLines(string path)
    {
        List<Line> lines = [.. TextFile.ReadAllText(path).Split('\n').Select((text, i) => new Line(i + 1, text))];

        // numpy.savetxt writes its heading as a comment. A spreadsheet's #N/A is no comment.
        if (lines[0].Text.StartsWith('#') && F0Table.NamesAColumn(lines[0].Text))
            lines[0] = lines[0] with { Text = lines[0].Text.TrimStart('#', ' ') };
        lines.RemoveAll(line => Comment().IsMatch(line.Text));
        lines = lines.ConvertAll(line => line.Text.IsWhiteSpace() ? line with { Text = "" } : line);
        return lines[..(lines.FindLastIndex(line => line.Text != "") + 1)];
    }

    private static char FindSeparator(List<Line> lines)
    {
        string[] data = [.. lines.Select(line => line.Text).Where(text => StartsAsNumber().IsMatch(text))];
        if (Array.Exists(data, text => text.Contains(';')))
            return ';';
        if (Array.Exists(data, text => text.Trim(' ').Contains('\t')))
            return '\t';
        if (!Array.Exists(data, text => text.Contains(',')) || Array.Exists(data, SpaceBetweenCells().IsMatch))
            return Whitespace;

        // "150,5" is one number, unless a heading, or a rising count or time, shows that it is two.
        bool hasColumnNames = lines.Find(line => line.Text != "")!.Text is var top && top.Contains(',')
            && !StartsAsNumber().IsMatch(top);
        if (hasColumnNames || !Array.TrueForAll(data, CommaDecimal().IsMatch))
            return ',';
        double[] counts = [.. data.Select(text => Parse(text.Split(',')[0]) ?? 0)];
        bool startsAsTimes = counts is [0 or 1, _, _, ..]
            || (counts[0] < F0Table.LowestVoiceHz && Array.TrueForAll(data, text => text.Contains(',')));
        return startsAsTimes && F0Table.Rises(counts) ? ',' : Whitespace;
    }

    /// <summary>Removes the lines of words above the data, and gives the names of the columns.</summary>
    private static string[] TakeHeading(List<Line> lines, char separator, string path, Action<string>? onNote)
    {
        bool HasNumber(Line line) => Array.Exists(Split(line.Text, separator), StartsAsNumber().IsMatch);
        int KnownNames(Line line) => Split(line.Text, separator).Count(F0Table.NamesAColumn);
        Line[] words = [.. lines.TakeWhile(line => !HasNumber(line)).Where(line => line.Text.Trim(separator) != "")];
        Line? last = Array.FindLast(words, line => KnownNames(line) > 0);

        // A first line of unknown words is a heading too, unless it marks unvoiced frames, as it does if it recurs.
        if (last is null && words is [Line top, ..] && !UnvoicedMark().IsMatch(Split(top.Text, separator)[0])
            && lines.Count(line => line.Text == top.Text) == 1)
        {
            last = top;
        }
        if (last is null)
            return [];

        // A title may stand above the names, and their units below.
        Line[] heading = Array.FindAll(words, line => line.Number <= last.Number);
        Line names = heading.MaxBy(KnownNames)!;
        foreach (Line line in heading.Where(line => line != names || KnownNames(line) == 0))
            onNote?.Invoke($"{path}: line {line.Number}, \"{Shorten(line.Text)}\", is taken as a heading.");
        lines.RemoveAll(line => line.Number <= last.Number);
        return Split(names.Text, separator);
    }

    /// <summary>Only a number that has a decimal mark too shows which of its marks groups the thousands.</summary>
    private static string WithoutThousandsMark(string cell) => Thousands().Replace(cell, "$1$3");

    private static string[] Split(string text, char separator) => separator == Whitespace && text != ""
        ? [.. text.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries).Select(cell => cell.Trim('"'))]
        : TextFile.SplitFields(text, separator);

    /// <summary>NaN for a word or an empty cell, and null for a damaged number.</summary>
    private static double? Parse(string cell) =>
        double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value
        : cell.ToLowerInvariant() switch
        {
            "-inf" => double.NegativeInfinity,
            "inf" => double.PositiveInfinity,
            "true" => 1,
            "false" => 0,
            _ => UnvoicedMark().IsMatch(cell) || !cell.Any(char.IsDigit) ? double.NaN : null,
        };

    private static string Widest(List<(Line Line, string[] Cells)> rows, int width) =>
        $"line {rows.Find(row => row.Cells.Length >= width).Line.Number}";

    private static string Shorten(string text) => text.Trim()[..Math.Min(text.Trim().Length, 40)];

    private static InvalidDataException Refusal(string path, Line line, string fault) => new(
        $"{path}, line {line.Number}: \"{Shorten(line.Text)}\" {fault}. Give F0, or time and F0, on every line.");

    [GeneratedRegex(
        @"^(-?nan(\(ind\))?|n/?a|null|none|-*undefined-*|unvoiced|uv|-+|#[\p{Lu}/0¡¿.]+[!?]?)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex UnvoicedMark();

    /// <summary>Also the line by which Excel is told the separator.</summary>
    [GeneratedRegex(@"^\s*(#(?![\p{Lu}/0¡¿.]+[!?]?\s*([,;\t]|$))|sep=.$)")]
    private static partial Regex Comment();

    [GeneratedRegex(@"^\s*""?[-+]?[.,]?[0-9]")]
    private static partial Regex StartsAsNumber();

    [GeneratedRegex(@"[0-9] +[^, ]")]
    private static partial Regex SpaceBetweenCells();

    [GeneratedRegex(@"^([0-9]{1,3})([.,'\s])([0-9]{3}(?!\2)[.,][0-9]+)$")]
    private static partial Regex Thousands();

    [GeneratedRegex(@"\.[0-9]")]
    private static partial Regex DecimalPoint();

    [GeneratedRegex(@"^\s*-?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?\s*$")]
    private static partial Regex CommaDecimal();

    private sealed record Line(int Number, string Text);
}
