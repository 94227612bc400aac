using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>The paths of one utterance, natural and synthetic.</summary>
internal sealed record FilePair(string Name, string Natural, string Synthetic);

/// <summary>The pairs of two files, folders or lists, and the paths on each side that have no partner.</summary>
internal sealed record Pairing(
    IReadOnlyList<FilePair> Pairs, IReadOnlyList<string> OnlyNatural, IReadOnlyList<string> OnlySynthetic)
{
    /// <summary>Pairs by relative name without the extension. Two single files pair whatever their names.</summary>
    public static Pairing Find(string natural, string synthetic, Action<string>? onNote = null)
    {
        IReadOnlyList<InputFile> naturals = InputFiles.Find(natural, AudioFile.IsAudioName, "audio", onNote);
        IReadOnlyList<InputFile> synthetics = InputFiles.Find(synthetic, AudioFile.IsAudioName, "audio", onNote);
        if (!InputFiles.IsCollection(natural) && !InputFiles.IsCollection(synthetic))
            return new Pairing([new FilePair(naturals[0].Name, natural, synthetic)], [], []);

        static string Key(InputFile file) => UnicodeNames.Decompose(file.Name);
        FilePair[] pairs =
        [
            .. naturals.Join(
                synthetics, Key, Key, (a, b) => new FilePair(a.Name, a.Path, b.Path)),
        ];
        if (pairs.Length == 0)
        {
            throw new InvalidDataException(
                $"No file of {synthetic} (such as '{synthetics[0].Name}') is named as one of {natural} " +
                $"(such as '{naturals[0].Name}'). Give both the same names and subfolders.");
        }
        return new Pairing(
            pairs,
            [.. naturals.Select(file => file.Path).Except(pairs.Select(pair => pair.Natural))],
            [.. synthetics.Select(file => file.Path).Except(pairs.Select(pair => pair.Synthetic))]);
    }
}
