using System.Text.Json.Nodes;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Evaluation;

internal sealed record ScoredFile(FilePair Pair, Scores Scores)
{
    /// <summary>Warnings about faults in either file that were corrected on reading. Each names its file.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];
}

/// <summary>The scores of one system's files.</summary>
internal sealed record ScoredSystem(string Name, IReadOnlyList<ScoredFile> Files)
{
    // A vocoder's output differs in length from its input by a frame or two. A larger difference means other speech, or
    // another speed.
    private const double LargestLengthDifferenceSeconds = 0.05;

    // Warping takes a byte for each pair of frames, which is 576 MB for two files of this length.
    private const int LongestAlignedSeconds = 120;

    private const int JsonDecimals = 5;

    public Scores Mean => Scores.Mean([.. Files.Select(file => file.Scores)]);

    /// <summary>
    /// Scores the pairs in parallel, and reports the share done, from one thread at a time. If it
    /// <paramref name="aligns"/>, the files of a pair may differ in timing.
    /// </summary>
    public static ScoredSystem Measure(
        string name, IReadOnlyList<FilePair> pairs, ParallelOptions parallel, IProgress<double>? progress = null,
        bool aligns = false)
    {
        var files = new ScoredFile[pairs.Count];
        int done = 0;
        // A file that fails stops the scoring, because a mean over the rest could not be compared with another
        // system's.
        InParallel.ForEach(Enumerable.Range(0, pairs.Count), parallel, i =>
        {
            files[i] = Score(pairs[i], aligns, parallel.CancellationToken);
            lock (files)
                progress?.Report((double)++done / pairs.Count);
        });
        return new ScoredSystem(name, files);
    }

    public JsonObject ToJson() => new()
    {
        ["system"] = Name,
        ["mean"] = WithScores([], Mean),
        ["files"] = new JsonArray(
            [.. Files.Select(file => WithScores(new() { ["name"] = file.Pair.Name }, file.Scores))]),
    };

    private static ScoredFile Score(FilePair pair, bool aligns, CancellationToken cancellation)
    {
        using WavReader natural = Open(pair.Natural, cancellation), synthetic = Open(pair.Synthetic, cancellation);
        (double wanted, double made) = (natural.Duration(), synthetic.Duration());
        if (aligns && Math.Max(wanted, made) > LongestAlignedSeconds)
        {
            throw new InvalidDataException(
                $"{(wanted > made ? pair.Natural : pair.Synthetic)} lasts over {LongestAlignedSeconds} s, which is too "
                + "long to align. Cut both files of the pair into sentences.");
        }
        if (!aligns && Math.Abs(wanted - made) > LargestLengthDifferenceSeconds)
        {
            throw new InvalidDataException(
                FormattableString.Invariant($"{pair.Synthetic} lasts {made:F2} s, but {pair.Natural} {wanted:F2} s. ") +
                "The scores compare frame by frame, so give the same speech at the same speed, or use --align.");
        }
        try
        {
            Scores scores = aligns
                ? Scores.MeasureAligned(natural, synthetic, cancellation)
                : Scores.Measure(natural, synthetic, cancellation);
            return new ScoredFile(pair, scores)
            {
                Notes =
                [
                    .. natural.Notes.Select(note => $"{pair.Natural}: {note}"),
                    .. synthetic.Notes.Select(note => $"{pair.Synthetic}: {note}"),
                ],
            };
        }
        catch (OutOfMemoryException)
        {
            throw new InvalidDataException(InputFile.OutOfMemory(pair.Synthetic));
        }
    }

    private static WavReader Open(string path, CancellationToken cancellation)
    {
        WavReader reader = AudioFile.Open(InputFile.Existing(path), cancellation);
        if (reader.Length > 0)
            return reader;
        reader.Dispose();
        throw new InvalidDataException($"{path} has no samples to score. Remove it, or make it again.");
    }

    private static JsonObject WithScores(JsonObject json, Scores scores)
    {
        foreach (Metric metric in Metric.All)
            json[metric.Key] = metric.Of(scores) is double value ? Math.Round(value, JsonDecimals) : null;
        return json;
    }
}
