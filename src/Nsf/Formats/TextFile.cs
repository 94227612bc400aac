using System.Text;

namespace Nsf.Formats;

/// <summary>Reads recipes, lists and F0 tracks however an editor saved them.</summary>
internal static class TextFile
{
    /// <summary>The largest text file that is read. It is enough for a list of a million paths.</summary>
    private const long LargestBytes = 256 << 20;

    /// <summary>UTF-8, UTF-16 or UTF-32 text, without its byte-order mark and with every line ending as LF.</summary>
    public static string ReadAllText(string path)
    {
        using FileStream stream = InputFile.Open(path);
        if (stream.Length > LargestBytes)
            throw new InvalidDataException($"{path} is over {LargestBytes >> 20} MB, too large for a text file here.");
        byte[] bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);

        string text = Decode(bytes, path).TrimStart('\uFEFF');
        if (text.Contains('\0'))
            throw new InvalidDataException($"{path} is not a text file. Check the path.");

        // Python's csv module ends lines with CR CR LF on Windows, and old Windows tools end a file with Ctrl-Z.
        return text.TrimEnd('\u001A')
            .Replace("\r\r\n", "\n", StringComparison.Ordinal)
            .Replace("\r\n", "\n", StringComparison.Ordinal)
            .Replace('\r', '\n');
    }

    /// <summary>The trimmed lines that are neither blank nor <c>#</c> comments, with their numbers from 1.</summary>
    public static IEnumerable<(int Number, string Text)> ReadLines(string path) =>
        ReadAllText(path).Split('\n')
            .Select((line, index) => (Number: index + 1, Text: line.Trim()))
            .Where(line => line.Text.Length > 0 && line.Text[0] != '#');

    /// <summary>The trimmed fields of a spreadsheet's row. A field in quotes may hold the separator.</summary>
    public static string[] SplitFields(string line, char separator)
    {
        var fields = new List<string>();
        bool isQuoted = false;
        for (int start = 0, i = 0; i <= line.Length; i++)
        {
            if (i == line.Length || (line[i] == separator && !isQuoted))
            {
                string field = line[start..i].Trim();
                fields.Add(field is ['"', .. string inner, '"'] ? inner.Replace("\"\"", "\"").Trim() : field);
                start = i + 1;
            }
            else if (line[i] == '"')
            {
                isQuoted = !isQuoted;
            }
        }
        return [.. fields];
    }

    private static string Decode(byte[] bytes, string path)
    {
        // Without a byte-order mark, UTF-16 is recognised by the zero byte in its first character.
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, false, throwOnInvalidCharacters: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, false, true),
            [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, false, true),
            _ => new UTF8Encoding(false, throwOnInvalidBytes: true),
        };
        try
        {
            return encoding.GetString(bytes);
        }
        catch (DecoderFallbackException e)
        {
            int line = bytes.AsSpan(0, Math.Clamp(e.Index, 0, bytes.Length)).Count((byte)'\n') + 1;
            throw new InvalidDataException(
                $"{path}, line {line}: this is not Unicode text. Save the file as UTF-8.", e);
        }
    }
}
