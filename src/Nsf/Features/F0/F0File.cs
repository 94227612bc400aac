using System.Runtime.InteropServices;
using Nsf.Formats;
using static System.FormattableString;

namespace Nsf;

/// <summary>Finds, reads and writes files of F0: <c>.f0</c>, <c>.lf0</c>, NumPy, PyTorch, Praat or text.</summary>
internal static class F0File
{
    /// <summary>Time, F0, confidence and a few more. A wider array is no tracker's output.</summary>
    private const int MostColumns = 4;

    private static readonly string[] Endings =
        [".f0", ".lf0", ".f0.npy", "_f0.npy", "-f0.npy", ".f0.txt", ".f0.csv", ".f0.pt"];

    /// <summary>Whether a file is named as the F0 of some other.</summary>
    public static bool IsF0Name(string path) =>
        Array.Exists(Endings, ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase));

    /// <summary>The F0 file for a path without its extension, or null.</summary>
    public static string? FindBeside(string stem) => FirstThatExists(stem, Endings);

    /// <summary>The same in a folder that holds only F0, where any readable extension will do.</summary>
    public static string? FindApart(string stem) =>
        FirstThatExists(stem, [.. Endings, ".npy", ".npz", ".pt", ".txt", ".csv", ".tsv", ".PitchTier"]);

    public static F0Track Read(string path, Action<string>? onNote = null)
    {
        string extension = ArrayFile.FormatOf(path);
        bool isLogarithm = extension == ".lf0";
        return extension switch
        {
            ".npy" => FromArray(Npy.Read(path), path, onNote),
            ".pt" => FromArray(TorchFile.ReadTensor(path), path, onNote),
            ".npz" => FromArray(
                FeatureArchive.Read(path).GetValueOrDefault(FeatureArchive.F0)
                    ?? throw new InvalidDataException($"{path} has no array named f0. Add one."),
                path,
                onNote),
            ".xlsx" or ".xls" or ".ods" or ".numbers" =>
                throw new InvalidDataException($"{path} is a workbook. Save its sheet as CSV."),
            PitchTier.Extension => PitchTier.Read(path)
                ?? F0Text.Read(path, onNote).ToTrack(isLogarithm, onNote) with { IsDrawn = true },
            _ when extension is ".txt" or ".csv" or ".tsv" || IsText(path) =>
                PitchTier.Read(path) ?? F0Text.Read(path, onNote).ToTrack(isLogarithm, onNote),
            _ => new F0Track(path, F0Track.ToHz(ReadRaw(path), isLogarithm)),
        };
    }

    /// <summary>Writes times and F0, as the extension says: <c>.npy</c>, <c>.PitchTier</c> or else CSV.</summary>
    public static void Write(string path, float[] f0, double stepSeconds)
    {
        IEnumerable<(double Time, float Hz)> rows = f0.Select((hz, frame) => (frame * stepSeconds, hz));
        switch (Path.GetExtension(path).ToLowerInvariant())
        {
            case ".npy":
                float[] table = [.. rows.SelectMany(row => new[] { (float)row.Time, row.Hz })];
                AtomicFile.Write(path, stream => Npy.Write(stream, [f0.Length, 2], table));
                break;
            case PitchTier.Extension:
                PitchTier.Write(path, [.. rows.Where(row => row.Hz > 0)], f0.Length * stepSeconds);
                break;
            default:
                IEnumerable<string> lines = rows.Select(row => Invariant($"{row.Time:F6},{row.Hz:0.###}\n"));
                AtomicFile.WriteAllText(path, "time,f0\n" + string.Concat(lines));
                break;
        }
    }

    /// <summary>From an array with one long axis, or with columns of which the first is the time.</summary>
    public static F0Track FromArray(NamedTensor array, string path, Action<string>? onNote)
    {
        int[] axes = Array.FindAll(array.Shape, size => size != 1);
        if (axes.Length <= 1)
            return new F0Track(path, F0Track.ToHz(array.Values, isLogarithm: false));
        if (axes is [> 0 and int rows, > 0 and int width] && Math.Min(rows, width) <= MostColumns)
        {
            float[] byColumn = width <= rows ? Npy.Transpose(array.Values, rows, width) : array.Values;
            double[][] columns = [.. byColumn.Select(value => (double)value).Chunk(Math.Max(rows, width))];
            if (F0Table.Rises(columns[0]))
                return new F0Table(path, [], columns).ToTrack(isLogarithm: false, onNote);
        }
        throw new InvalidDataException(
            $"{path}: F0 has the shape {NamedTensor.Describe(array.Shape)}. Give one value for each frame.");
    }

    private static float[] ReadRaw(string path)
    {
        static bool IsF0(double value) => value is 0 or double.NaN or <= -1e9 or (>= 1 and <= 1e5);
        float[] values = RawFloats.Read(path, dimensions: 1);
        double[] wide = MemoryMarshal.Cast<float, double>(values).ToArray();

        // Read as float32, the low half of a float64 is arbitrary bits, or zero if the number is round.
        float[] lowHalves = [.. values.Where((_, i) => i % 2 == 0)];
        bool isWide = values.Length % 2 == 0 && wide.All(IsF0) && wide.Any(value => value > 0)
            && (lowHalves.All(half => half == 0) || !lowHalves.All(half => IsF0(half)));
        return isWide
            ? throw new InvalidDataException(
                $"{path} holds float64 values, and a headerless file must be float32. Convert it, or save it as .npy.")
            : values;
    }

    private static string? FirstThatExists(string stem, string[] endings) =>
        FeatureNames.StemsOf(stem)
            .SelectMany(name => endings.SelectMany(ending => new[] { name + ending, name + ending.ToUpperInvariant() }))
            .Select(UnicodeNames.FindFile)
            .FirstOrDefault(path => path is not null);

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
}
