using Nsf.Formats;

namespace Nsf.Training;

/// <summary>An audio file, and the user's own features for it if they lie beside it under the same name.</summary>
internal sealed record SourceFiles(string Audio, string? Features)
{
    public static SourceFiles Find(string audio, FeatureKind kind)
    {
        string[] extensions = [".npz", ".npy", kind == FeatureKind.Mel ? ".mfbsp" : ".mgc"];
        IEnumerable<string> candidates = extensions.Select(extension => Path.ChangeExtension(audio, extension));
        return new SourceFiles(audio, candidates.FirstOrDefault(File.Exists));
    }

    /// <summary>Changes whenever one of its files does, without the cost of reading them.</summary>
    public string Identity()
    {
        string? f0 = Features is null ? null : F0File.FindBeside(Path.ChangeExtension(Audio, null));
        return Digest.Of(new[] { Audio, Features, f0 }.OfType<string>().Select(path =>
        {
            var file = new FileInfo(InputFiles.RealPath(path));
            return file.Exists
                ? FormattableString.Invariant($"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks}")
                : throw InputFile.Missing(path);
        }));
    }
}
