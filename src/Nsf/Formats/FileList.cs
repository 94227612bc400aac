using System.Text.RegularExpressions;

namespace Nsf.Formats;

/// <summary>
/// Reads a text file that names a file on each line: as a path alone, as Kaldi's <c>id path</c>, as <c>path|text</c>,
/// as LJSpeech's <c>id|text</c>, or in a column of a spreadsheet.
/// </summary>
internal static partial class FileList
{
    /// <summary>Room for Excel's line that names the separator, a title, an empty row and the column names.</summary>
    private const int MostHeadingLines = 4;

    /// <summary>Full paths in the list's order, each once, whether or not the files exist.</summary>
    public static List<string> Read(string path)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        var files = new List<string>();
        bool isInQuotes = false;
        foreach ((int number, string line) in BelowHeading([.. TextFile.ReadLines(path)], folder))
        {
            // A spreadsheet's cell may hold line breaks, and the lines that it goes on in name no file.
            bool hasOddQuotes = line.AsSpan().Count('"') % 2 == 1;
            string[] fields = FieldsOf(line);
            if (Find(line, folder) is { } file)
            {
                files.Add(file);
                isInQuotes = hasOddQuotes && !line.Contains('|') && fields[^1].StartsWith('"');
            }
            else if (isInQuotes && !fields.Any(LooksLikeFile))
            {
                isInQuotes = !hasOddQuotes;
            }
            else if (fields.Any(field => field != ""))
            {
                files.Add(Path.GetFullPath(LikeliestMissing(line, fields, path, number), folder));
            }
        }
        return [.. files.Distinct()];
    }

    /// <summary>Leaves out a row of column names with any title above it, where no file comes before.</summary>
    private static IEnumerable<(int, string)> BelowHeading((int Number, string Text)[] lines, string folder)
    {
        string[] top = [.. lines.Take(MostHeadingLines).Select(line => line.Text)
            .TakeWhile(line => !FieldsOf(line).Any(LooksLikeFile) && Find(line, folder) is null)];
        return lines.Skip(Array.FindLastIndex(top, IsHeading) + 1);
    }

    private static string? Find(string line, string folder) =>
        CandidatePaths(line, FieldsOf(line)).Select(entry => Locate(entry, folder)).FirstOrDefault(IsFound);

    private static bool IsFound(string? file) => file is not null;

    private static string[] FieldsOf(string line) => line.Contains('|')
        ? [.. line.Split('|').Select(field => field.Trim().Trim('"'))]
        : TextFile.SplitFields(line, "\t;,".FirstOrDefault(line.Contains, ','));

    /// <summary>The paths that a line may name, likeliest first. The first that exists is used.</summary>
    private static IEnumerable<string> CandidatePaths(string line, string[] fields)
    {
        yield return line.Trim('"');
        foreach (string field in fields.Where((field, i) => i == 0 || LooksLikeFile(field)))
            yield return field;

        // A transcript after a comma or a tab may itself hold the other separators.
        yield return line.Split('\t', ';', ',')[0].Trim().Trim('"');
        if (AfterId(line) is { } rest)
            yield return rest;
        yield return $"wavs/{fields[0]}.wav";
        yield return $"{fields[0]}.wav";
    }

    /// <summary>The path to name in an error, when none of a line's candidate paths exists.</summary>
    private static string LikeliestMissing(string line, string[] fields, string list, int number)
    {
        InvalidDataException Refusal(string cause) =>
            new($"{list}, line {number}: {cause}. Give a file's path on each line.");
        if (line.EndsWith('|') && fields[0].Any(char.IsWhiteSpace) && fields[^2] != "")
            throw Refusal("this is a command, and nsf runs nothing from a list");
        if (Path.GetExtension(list).Equals(".scp", StringComparison.OrdinalIgnoreCase) && AfterId(line) is { } rest)
            return rest;
        if (Array.Find(fields, LooksLikeFile) is { } file)
            return file;
        if (line.Contains('|'))
            return $"wavs/{fields[0]}.wav";
        return fields is [string only] ? only : throw Refusal("no cell of this row names a file");
    }

    private static string? AfterId(string line) =>
        line.Split([' ', '\t'], 2, StringSplitOptions.TrimEntries) is [_, string rest] ? rest.Trim('"') : null;

    /// <summary>A relative path starts from the list's folder or, failing that, from the current one.</summary>
    private static string? Locate(string entry, string folder)
    {
        string[] spellings = [entry, entry.Replace('\\', '/')];
        string[] candidates = [.. spellings.Select(spelling => Path.Combine(folder, spelling)), .. spellings];
        return candidates.Distinct().Select(UnicodeNames.FindFile).FirstOrDefault(IsFound) is { } file
            ? Path.GetFullPath(file)
            : null;
    }

    private static bool LooksLikeFile(string field) => Extension().IsMatch(field);

    /// <summary>Whether a line is a row of column names, or Excel's <c>sep=</c> line.</summary>
    private static bool IsHeading(string line) =>
        line.StartsWith("sep=", StringComparison.Ordinal) || FieldsOf(line).Any(ColumnName().IsMatch);

    [GeneratedRegex(@"\w\.[A-Za-z][A-Za-z0-9]{1,10}$")]
    private static partial Regex Extension();

    [GeneratedRegex("^(id|((audio|wav|file|path|name)s?[ _-]?)+)$", RegexOptions.IgnoreCase)]
    private static partial Regex ColumnName();
}
