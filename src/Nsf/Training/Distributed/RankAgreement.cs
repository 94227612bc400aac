using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>
/// Refuses MPI ranks that were not given the same run, and names what differs. Each comparison is a collective call, so
/// the list of subjects must not depend on what a rank was given.
/// </summary>
internal static class RankAgreement
{
    /// <summary>
    /// Checks that the ranks have the same options, recipe and initial model. It runs before the data is read.
    /// </summary>
    public static void CheckOptions(TrainingJob job, Model? initial)
    {
        if (job.Ranks.Count == 1)
            return;
        var values = ValuesOf(job.Recipe.Settings, "").ToLookup(entry => entry.Key, entry => entry.Value);
        Require(job,
        [
            ("--seed", $"{job.Options.Seed}"),
            ("--steps", $"{job.Options.Steps}"),
            ("the run folder", Path.GetFileName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(job.Folder.Root)))),
            .. job.Recipe.Settings.Paths().Select(key => ($"the recipe's {key}", string.Join('\n', values[key]))),
            ("the weights of --init", initial is null ? "" : DigestOf(initial)),
        ]);
    }

    /// <summary>Checks that the ranks found the same data and the same checkpoint on their file systems.</summary>
    public static void CheckData(TrainingJob job, Corpus corpus, Checkpoint? resumed)
    {
        if (job.Ranks.Count == 1)
            return;
        static string Content(IEnumerable<Utterance> files) => Digest.Of(files.Select(f => f.Source.Fingerprint()));
        Require(job,
        [
            ("the training data", corpus.TrainingDigest + Content(corpus.Training)),
            ("the validation data", corpus.ValidationDigest + Content(corpus.Validation)),
            ("the checkpoint's step", $"{resumed?.State.Step}"),
            ("the checkpoint's weights", resumed is null ? "" : DigestOf(resumed)),
        ]);
    }

    private static void Require(TrainingJob job, (string Subject, string Value)[] facts)
    {
        if (job.Ranks.Agree(Digest.Of(facts.Select(fact => fact.Value))))
            return;
        string[] subjects = [.. facts.Where(fact => !job.Ranks.Agree(fact.Value)).Select(fact => fact.Subject)];
        throw new InvalidDataException(
            $"The MPI ranks differ in {string.Join(", ", subjects)}. Give all of them the same command, with its files "
            + "on a file system that they share. For separate runs under one launcher, give each --no-mpi.");
    }

    private static string DigestOf(Checkpoint checkpoint) => Digest.Of(checkpoint.Trainables
        .OrderBy(entry => entry.Key, StringComparer.Ordinal)
        .Select(entry => Digest.Of(entry.Value[Trainable.Weights])));

    private static string DigestOf(Model model) => Digest.Of(model.Weights
        .OrderBy(entry => entry.Key, StringComparer.Ordinal)
        .Select(entry => entry.Value.Values)
        .Concat([model.Statistics.Mean, model.Statistics.Deviation])
        .Select(Digest.Of));

    /// <summary>Each dotted key with its value. A key of a list of tables comes once for each table.</summary>
    private static IEnumerable<(string Key, string Value)> ValuesOf(RecipeTable table, string prefix) =>
        table.Keys().SelectMany(key => key.Defaults is null
            ? [(prefix + key.Name, TomlWriter.Format(key.Value))]
            : key.Tables.SelectMany(inner => ValuesOf(inner, $"{prefix}{key.Name}.")));
}
