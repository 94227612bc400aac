using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>
/// A fixed set of segments with fixed noise. They do not depend on the run's seed or on the number of ranks, so runs
/// with the same batches and losses can be compared.
/// </summary>
internal sealed class Validation
{
    private readonly BatchReader reader;
    private readonly int batches;

    public Validation(TrainingJob job, Corpus corpus, double targetGainDb)
    {
        reader = new BatchReader(job, corpus.Validation, seed: 0) { TargetGainDb = targetGainDb };
        batches = (int)(Math.Min(job.Settings.ValidationSegments, reader.Slots) - 1) / job.Settings.BatchSize + 1;
    }

    /// <summary>The validation batches. Each is valid until the next is taken.</summary>
    public IEnumerable<Batch> Batches => Enumerable.Range(1, batches).Select(number => reader.Read(number));

    /// <summary>
    /// A digest of all that a validation loss depends on but the weights. Only losses with the same digest can be
    /// compared.
    /// </summary>
    public static string Fingerprint(TrainingJob job, Corpus corpus) => Digest.Of(
    [
        corpus.ValidationDigest,
        FormattableString.Invariant(
            $"{job.Settings.BatchSize} {job.RankBatch.Frames} {job.Settings.ValidationSegments}"),
        .. job.Recipe.Losses.Select(DigestOf),
        .. job.Recipe.Settings.Conventions is { IsEmpty: false } conventions
            ? [Digest.OfSettings(conventions)]
            : Array.Empty<string>(),
    ]);

    /// <summary>
    /// Keys that an earlier release lacked count only where set, so that its runs keep their best score.
    /// </summary>
    private static string DigestOf(LossSettings loss) =>
        Digest.OfSettings(loss, without: loss switch
        {
            { HighestHz: not null } or { OnsetMs: > 0 } => [],
            { IsEnergyDistance: true } => ["highest_hz", "onset_ms"],
            _ => ["highest_hz", "onset_ms", "loudness", "repulsion"],
        });
}
