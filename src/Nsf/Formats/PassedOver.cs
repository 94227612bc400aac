namespace Nsf.Formats;

/// <summary>Names the files of a folder that were not taken, and that the user might have meant.</summary>
internal static class PassedOver
{
    private const int MostNamed = 10;

    /// <summary>What is plainly not meant if it was not taken: text, pictures, features, models and audio.</summary>
    private static readonly HashSet<string> KnownExtensions = new(
        ("txt csv tsv lst list scp lab textgrid pitchtier json jsonl yaml yml toml md html pdf log srt vtt xml py sh "
        + "ini db png jpg jpeg svg mid npz npy pt f0 lf0 bap mgc mfbsp safetensors onnx oudep wav flac mp3 ogg m4a")
        .Split(' '),
        StringComparer.OrdinalIgnoreCase);

    private static readonly string[] Notices = ["README", "LICENSE", "LICENCE", "COPYING", "NOTICE"];

    /// <summary>A sentence, or null if none of the files needs naming.</summary>
    public static string? Describe(IEnumerable<string> files, string kind)
    {
        string[] doubtful = [.. files.Where(file => !IsKnown(file))];
        string more = doubtful.Length > MostNamed ? $" and {doubtful.Length - MostNamed} more" : "";
        return doubtful.Length == 0
            ? null
            : $"Passed over, as not named like {kind} files: {string.Join(", ", doubtful.Take(MostNamed))}{more}. "
                + "To try one, give its own path.";
    }

    private static bool IsKnown(string file) =>
        KnownExtensions.Contains(Path.GetExtension(file).TrimStart('.'))
        || Notices.Contains(Path.GetFileName(file), StringComparer.OrdinalIgnoreCase);
}
