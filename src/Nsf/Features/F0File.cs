using System.Globalization;
using Nsf.Formats;

namespace Nsf;

/// <summary>Reads an F0 track, a value for each frame, from <c>.f0</c>, <c>.lf0</c>, NumPy or text files.</summary>
internal static class F0File
{
    /// <summary>HTS and Merlin mark unvoiced frames with -1e10, and ln 0 is minus infinity.</summary>
    private const float UnvoicedLogarithm = -1e9f;

    private static readonly string[] Endings = [".f0", ".lf0", ".f0.npy", "_f0.npy", "-f0.npy", ".f0.txt"];

    /// <summary>Whether a file is named as the F0 of some other.</summary>
    public static bool IsF0Name(string path) =>
        Array.Exists(Endings, ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase));

    /// <summary>The F0 file for a path without its extension, or null.</summary>
    public static string? FindBeside(string stem) => FirstThatExists(stem, Endings);

    /// <summary>The same in a folder that holds only F0, where any readable extension will do.</summary>
    public static string? FindApart(string stem) => FirstThatExists(stem, [.. Endings, ".npy", ".npz", ".txt", ".csv"]);

    /// <summary>In Hz, 0 where unvoiced. Values are not yet checked.</summary>
    public static float[] Read(string path)
    {
        string extension = Path.GetExtension(path).ToLowerInvariant();
        float[] values = extension switch
        {
            ".npy" => Track(Npy.Read(path), path),
            ".npz" => Track(
                FeatureArchive.Read(path).GetValueOrDefault(FeatureArchive.F0)
                    ?? throw new InvalidDataException($"{path} has no array named f0. Add one."),
                path),
            ".txt" or ".csv" or ".tsv" => ReadText(path),
            _ => IsText(path) ? ReadText(path) : RawFloats.Read(path, dimensions: 1),
        };
        return ToHz(values, isLogarithm: extension == ".lf0");
    }

    /// <summary>An array with one long axis, as F0.</summary>
    public static float[] Track(NamedTensor array, string path) => array.Shape.Count(size => size != 1) <= 1
        ? array.Values
        : throw new InvalidDataException(
            $"{path}: F0 has the shape {NamedTensor.Describe(array.Shape)}. Give one value for each frame.");

    /// <summary>The unvoiced mark gives away logarithms under any name.</summary>
    public static float[] ToHz(float[] values, bool isLogarithm) =>
        isLogarithm || Array.Exists(values, value => value <= UnvoicedLogarithm)
            ? Array.ConvertAll(values, value => value == 0 ? 0 : MathF.Exp(value))
            : values;

    private static string? FirstThatExists(string stem, string[] endings) =>
        endings.SelectMany(ending => new[] { stem + ending, stem + ending.ToUpperInvariant() })
            .FirstOrDefault(File.Exists);

    /// <summary>
    /// Float32 F0 is never all printable: an unvoiced frame has zeros, and speech has arbitrary bytes.
    /// </summary>
    private static bool IsText(string path)
    {
        using FileStream stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte[4096];
        start = start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
        if (start is [0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, _, 0, ..] or [0xFE, 0xFF, 0, < 0x3A, ..])
            return true;
        foreach (byte value in start)
        {
            if (value is not ((>= 0x20 and < 0x7F) or (byte)'\t' or (byte)'\n' or (byte)'\r'))
                return false;
        }
        return start.ContainsAny((byte)'\n', (byte)'\r');
    }

    /// <summary>A number on each line. Columns are refused: the first may be the time as well as F0.</summary>
    private static float[] ReadText(string path)
    {
        var values = new List<float>();
        foreach ((int number, string text) in TextFile.ReadLines(path))
        {
            string field = text.Trim('"');
            if (float.TryParse(field, NumberStyles.Float, CultureInfo.InvariantCulture, out float value))
                values.Add(value);
            else if (field == "-inf")
                values.Add(float.NegativeInfinity);
            else if (number > 1 || !char.IsLetter(field.FirstOrDefault()))
                throw NotANumber(path, number, text);
        }
        return [.. values];
    }

    private static InvalidDataException NotANumber(string path, int line, string text) =>
        new($"{path}, line {line}: \"{text[..Math.Min(text.Length, 40)]}\" is not one number. "
            + "Give F0 alone on each line, with a decimal point.");
}
