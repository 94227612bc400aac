using System.Text.RegularExpressions;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>An audio file, and the user's own features for it if they lie beside it under the same name.</summary>
internal sealed partial record SourceFiles(string Audio, string? Features)
{
    /// <summary>The file of F0 that goes with the features, unless they hold their own.</summary>
    public string? F0 { get; private init; }

    /// <summary>Whether the given features have no F0, which is then tracked in the recording.</summary>
    public bool LacksF0 { get; private init; }

    private IEnumerable<string> All => new[] { Audio, Features, F0 }.OfType<string>();

    public static SourceFiles Find(string audio, FeatureKind kind)
    {
        // Beside take.wav, the features of take.flac are take.flac.npz, as `nsf extract` names them.
        string wav = Path.ChangeExtension(audio, ".wav"), stem = Path.ChangeExtension(audio, null);
        bool yieldsStem = !audio.EndsWith(".wav", StringComparison.OrdinalIgnoreCase) && File.Exists(wav);
        string[] stems = yieldsStem ? [audio] : [audio, stem];
        string[] extensions = [".npz", ".npy", ".pt", kind == FeatureKind.Mel ? ".mfbsp" : ".mgc"];
        string? features = stems.SelectMany(_ => extensions, (name, extension) => name + extension)
            .Select(UnicodeNames.FindFile)
            .FirstOrDefault(path => path is not null);
        if (features is null || FeatureArchive.HoldsF0(features))
            return new SourceFiles(audio, features);
        string? f0 = F0File.FindBeside(Path.ChangeExtension(features, null));
        return new SourceFiles(audio, features) { F0 = f0, LacksF0 = f0 is null };
    }

    /// <summary>The files that are named as features of these recordings, and that training does not read.</summary>
    public static IEnumerable<string> UnusedFeatures(IEnumerable<SourceFiles> sources)
    {
        static string Name(string path) => UnicodeNames.Decompose(Path.GetFileName(path));
        static string Stem(string path) => Path.GetFileNameWithoutExtension(Name(path));
        foreach (var folder in sources.GroupBy(source => Path.GetDirectoryName(Path.GetFullPath(source.Audio))!))
        {
            string[] files = [.. Directory.GetFiles(folder.Key).Order(StringComparer.Ordinal)];
            HashSet<string> used = [.. folder.SelectMany(source => source.All).Select(Name)];
            HashSet<string> stems = [.. folder.Select(source => Stem(source.Audio))];

            // Feature files of recordings that are not in the data need no warning.
            HashSet<string> others = [.. files.Where(AudioFile.IsAudioName).Select(Stem).Except(stems)];
            bool IsOfData(string stem) => stems.Contains(stem)
                || (!others.Contains(stem) && Label().IsMatch(stem) && IsOfData(Label().Replace(stem, "")));
            foreach (string file in files.Where(file => FeatureName().IsMatch(file) && !used.Contains(Name(file))))
            {
                if (IsOfData(Stem(file)))
                    yield return file;
            }
        }
    }

    /// <summary>
    /// A digest of the files' paths, sizes and times. It changes when a file does, without the cost of reading them.
    /// </summary>
    public string Identity() => Digest.Of(All.Select(path =>
    {
        var file = new FileInfo(InputFiles.RealPath(InputFile.Existing(path)));
        return file.Exists
            ? FormattableString.Invariant($"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks}")
            : throw InputFile.Missing(path);
    }));

    /// <summary>A hash of the files' content, which does not depend on where they are.</summary>
    public string Fingerprint() => string.Join(' ', All.Select(FileFingerprint.Of));

    [GeneratedRegex(@"(\.(np[yz]|pth?|mfbsp|mgc|mel|l?f0|h5|safetensors)|f0\.(txt|csv))$", RegexOptions.IgnoreCase)]
    private static partial Regex FeatureName();

    /// <summary>Matches the suffix of such stems as <c>take.mel</c>, <c>take_f0</c> and <c>take-feats</c>.</summary>
    [GeneratedRegex("[._-][A-Za-z][A-Za-z0-9]*$")]
    private static partial Regex Label();
}
