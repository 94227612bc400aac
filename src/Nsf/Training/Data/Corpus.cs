using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>The utterances of a run. Only their names and lengths are in memory; the rest is in the cache.</summary>
internal sealed class Corpus(IReadOnlyList<Utterance> training, IReadOnlyList<Utterance> validation)
{
    public IReadOnlyList<Utterance> Training => training;

    public IReadOnlyList<Utterance> Validation => validation;

    public string TrainingDigest { get; } = DigestOf(training);

    public string ValidationDigest { get; } = DigestOf(validation);

    public static string CountFiles(int count) => count == 1 ? "1 file" : $"{count} files";

    public string DescribeTraining()
    {
        FeatureShape shape = training[0].Original.Shape;
        double seconds = training.Sum(utterance => (double)utterance.Original.Frames) * shape.Hop / shape.SampleRate;
        return FormattableString.Invariant($"{CountFiles(training.Count)} ({seconds / 60:F1} min)");
    }

    /// <summary>The mean and deviation of the training files' features, without augmentation.</summary>
    public FeatureStatistics MeasureStatistics()
    {
        var sums = new FeatureSums(training[0].Original.Shape.Dimensions);
        foreach (Utterance utterance in training)
            sums.Add(utterance.Original.ReadSums());
        return sums.ToStatistics();
    }

    /// <summary>
    /// A digest of the files' names, lengths and rounded means, so that it survives a move to another folder or kind of
    /// CPU.
    /// </summary>
    private static string DigestOf(IEnumerable<Utterance> utterances) => Digest.Of(utterances.Select(utterance =>
    {
        float mean = utterance.Original.ReadSums().ToStatistics().Mean[0];
        string name = Path.GetFileName(utterance.Source.Audio);
        return FormattableString.Invariant($"{name} {utterance.Original.Frames} {mean:F1}");
    }));
}
