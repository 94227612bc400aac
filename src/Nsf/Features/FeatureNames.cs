using System.Text.RegularExpressions;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf;

/// <summary>
/// How toolkits name features after a recording, <c>take.wav</c>: as <c>take-feats.npy</c>, <c>take.mel.pt</c>,
/// <c>take.wav.npy</c> or <c>anna-mel-take.npy</c>, among others.
/// </summary>
internal static partial class FeatureNames
{
    /// <summary>
    /// A feature file's path without its extension, then without its label too, and then without the recording's
    /// extension. The utterance's other files are named after one of these.
    /// </summary>
    public static IEnumerable<string> StemsOf(string stem)
    {
        string bare = Label().Replace(stem, "");
        return new[] { stem, bare, AudioFile.IsAudioName(bare) ? Path.ChangeExtension(bare, null) : bare }.Distinct();
    }

    /// <summary>Whether a feature file's name holds a recording's stem, as whole words.</summary>
    public static bool IsNamedAfter(string features, string recording)
    {
        static string Words(string path) =>
            $".{Separator().Replace(UnicodeNames.Decompose(Path.GetFileNameWithoutExtension(path)), ".")}.";
        return Words(features).Contains(Words(recording), StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>Whether a file is the samples that Parallel WaveGAN saves beside its features.</summary>
    public static bool IsWaveform(string path) =>
        path.EndsWith("-wave.npy", StringComparison.Ordinal) && File.Exists($"{path[..^"wave.npy".Length]}feats.npy");

    [GeneratedRegex("[._-]((log_?)?mels?(_?spec)?|spec|feats?|fbank|mgc)$", RegexOptions.IgnoreCase)]
    private static partial Regex Label();

    [GeneratedRegex("[_-]")]
    private static partial Regex Separator();
}
