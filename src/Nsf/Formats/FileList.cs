using System.Text.RegularExpressions;

namespace Nsf.Formats;

/// <summary>
/// Reads a text file that names a file on each line: as a path alone, as Kaldi's <c>id path</c>, as <c>path|text</c>,
/// as LJSpeech's <c>id|text</c>, or in a column of a spreadsheet.
/// </summary>
internal static partial class FileList
{
    /// <summary>Full paths in the list's order, each once, whether or not the files exist.</summary>
    public static List<string> Read(string path)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        var files = new List<string>();
        foreach ((int number, string line) in TextFile.ReadLines(path))
        {
            string[] fields = FieldsOf(line);
            if (fields.All(field => field == ""))
                continue;
            if (Readings(line, fields).Select(entry => Locate(entry, folder)).FirstOrDefault(IsFound) is { } file)
                files.Add(file);
            else if (line.EndsWith('|') && fields[0].Any(char.IsWhiteSpace))
                throw IsCommand(path, number);
            else if (files.Count > 0 || !IsHeading(line, fields))
                files.Add(Path.GetFullPath(LikeliestMissing(line, fields, path), folder));
        }
        return [.. files.Distinct()];
    }

    private static bool IsFound(string? file) => file is not null;

    private static string[] FieldsOf(string line) => line.Contains('|')
        ? [.. line.Split('|').Select(field => field.Trim().Trim('"'))]
        : TextFile.SplitFields(line, "\t;,".FirstOrDefault(line.Contains, ','));

    /// <summary>What a line may mean, plainest first. The first that is a file is taken.</summary>
    private static IEnumerable<string> Readings(string line, string[] fields)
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

    /// <summary>The path that an error should name, where no reading of a line is a file.</summary>
    private static string LikeliestMissing(string line, string[] fields, string list)
    {
        if (Path.GetExtension(list).Equals(".scp", StringComparison.OrdinalIgnoreCase) && AfterId(line) is { } rest)
            return rest;
        return Array.Find(fields, LooksLikeFile) ?? (line.Contains('|') ? $"wavs/{fields[0]}.wav" : line.Trim('"'));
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

    /// <summary>A row of column names, or the line by which Excel is told the separator.</summary>
    private static bool IsHeading(string line, string[] fields) =>
        line.StartsWith("sep=", StringComparison.Ordinal) || fields.Any(ColumnName().IsMatch);

    private static InvalidDataException IsCommand(string path, int line) => new(
        $"{path}, line {line}: this is a command, and nsf runs nothing from a list. Give the audio file's path.");

    [GeneratedRegex(@"\w\.[A-Za-z][A-Za-z0-9]{1,10}$")]
    private static partial Regex Extension();

    [GeneratedRegex("^(id|((audio|wav|file|path|name)s?[ _-]?)+)$", RegexOptions.IgnoreCase)]
    private static partial Regex ColumnName();
}
